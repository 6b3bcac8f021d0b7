import type { MessageKey, Words } from '../../core/words/words.ts';
import { card, link, paragraph } from './blocks.ts';
import { html, type Html } from './html.ts';

interface TallyRow {
  label: string;
  total: number;
  href?: string;
}

/** A table of counts, each with a bar for its share of `all`. What is left goes under `rest`. */
export function tallyCard(
  words: Words,
  heading: MessageKey,
  given: TallyRow[],
  all: number,
  rest?: MessageKey,
): Html {
  const title = words.say(heading);
  const left = given.reduce((sum, { total }) => sum - total, all);
  const others =
    rest && left > 0 ? [{ label: words.say(rest), total: left }] : [];
  const rows = [...given, ...others].map(({ label, total, href }: TallyRow) => {
    const share = `${((100 * total) / all).toFixed(1)}%`;
    return html`<tr>
      <th scope="row">${href ? link(href, label) : label}</th>
      <td class="share" aria-hidden="true">
        <svg><rect class="failures" height="100%" width="${share}" /></svg>
      </td>
      <td>${words.number(total)}</td>
    </tr>`;
  });
  return card(
    title,
    rows.length > 0
      ? html`<table aria-label="${title}">
          ${rows}
        </table>`
      : paragraph(words.say('activity.noFailures'), 'muted'),
  );
}
