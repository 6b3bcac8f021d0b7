import { CAUSES } from '../../core/events/causes.ts';
import { VERDICTS } from '../../core/events/verdicts.ts';
import { NO_VERDICT } from '../../board-index/counts.ts';
import { NO_CAUSE } from '../filters.ts';
import type { Frame } from '../frame.ts';
import type { MessageKey, Words } from '../../core/words/words.ts';
import { label } from './blocks.ts';
import { toCaLabel } from './format.ts';
import { html, toPath, type Content, type Html } from './html.ts';
import { describeOutcome } from '../../core/words/outcomes.ts';

type Choice = [value: string, label: string];

export function field(
  words: Words,
  id: string,
  key: MessageKey,
  control: Html,
) {
  return html`<div>${label(id, words.say(key))}${control}</div>`;
}

export function select(
  { words, query }: Frame,
  name: string,
  key: MessageKey,
  choices: Choice[],
): Html {
  const options = [...new Map([['', words.say('filter.any')], ...choices])].map(
    ([value, text]) =>
      html`<option value="${value}" ${value === query.get(name) && 'selected'}>
        ${text}
      </option>`,
  );
  const control = html`<select id="${name}" name="${name}">
    ${options}
  </select>`;
  return field(words, name, key, control);
}

/** @param cas The CAs to offer, the chosen one included. */
export function reasonFields(
  frame: Frame,
  cas: (string | undefined)[],
): Content {
  const { words, site } = frame;
  const verdicts = [...Object.keys(VERDICTS), NO_VERDICT].map(
    (verdict): Choice => [verdict, describeOutcome(words, verdict).title],
  );
  const causes = Object.keys(CAUSES).map((cause): Choice => [
    cause,
    describeOutcome(words, '', cause).title,
  ]);
  causes.push([NO_CAUSE, words.say('filter.noCause')]);
  const issuers = [...new Set(cas)]
    .filter((name) => name !== undefined)
    .map((name): Choice => [
      site.caAliases.aliasOf(name),
      toCaLabel(words, name),
    ]);
  return [
    select(frame, 'verdict', 'filter.verdict', verdicts),
    select(frame, 'cause', 'attempt.cause', causes),
    select(frame, 'ca', 'filter.ca', issuers),
  ];
}

export function filterForm(
  { words, path, choice }: Frame,
  fields: Content,
): Html {
  const board = choice.board?.name;
  return html`<form
    class="card filters"
    action="${path}"
    aria-label="${words.say('filter.label')}"
  >
    <input type="hidden" name="board" value="${board}" />
    ${fields}
    <p>
      <button>${words.say('filter.apply')}</button>
      <a href="${toPath(path, { board })}">${words.say('filter.clear')}</a>
    </p>
  </form>`;
}
