import { LOGGED_IN, NO_VERDICT } from '../../board-index/counts.ts';
import {
  TYPE_GROUPS,
  type countLog,
  type LogFilter,
  type LogPage,
  type LogRow,
} from '../../board-index/log-query.ts';
import type { Voter } from '../../board-index/voters.ts';
import { toLocalMinute } from '../filters.ts';
import type { Frame } from '../frame.ts';
import { badge, code, link, paragraph } from './blocks.ts';
import { field, filterForm, reasonFields, select } from './filter-form.ts';
import { toCaLabel } from './format.ts';
import { html, type Content, type Html } from './html.ts';
import {
  type Columns,
  listCard,
  listPath,
  listTable,
  pager,
  voterLink,
} from './lists.ts';
import { describeOutcome } from '../../core/words/outcomes.ts';

export function logForm(frame: Frame, filter: LogFilter, cas: string[]): Html {
  const { words } = frame;
  const types = (['login', 'failure', 'other'] as const).map(
    (group): [string, string] => [group, words.say(`log.type.${group}`)],
  );
  const { type } = filter;
  if (type !== undefined && !TYPE_GROUPS.has(type)) types.push([type, type]);
  const timeField = (name: 'from' | 'until') => {
    const time = filter[name];
    const value = time !== undefined && toLocalMinute(time);
    const input = html`<input
      id="${name}"
      name="${name}"
      type="datetime-local"
      value="${value}"
    />`;
    return field(words, name, `log.${name}`, input);
  };
  return filterForm(frame, [
    select(frame, 'type', 'log.type', types),
    reasonFields(frame, [...cas, filter.ca]),
    timeField('from'),
    timeField('until'),
  ]);
}

function result({ words }: Frame, { outcome, cause, error }: LogRow): Content {
  if (outcome === null && error === null) return undefined;
  const { title } = describeOutcome(words, outcome ?? NO_VERDICT, cause);
  const tone = outcome === LOGGED_IN ? 'good' : 'bad';
  return html`<span class="outcome ${tone}">${title}</span>
    ${error && html`<br />${code(error)}`}`;
}

function columns(
  frame: Frame,
  voters: Map<number | null, Voter>,
): Columns<LogRow> {
  const { words } = frame;
  const whole = (text: Content) => html`<span class="whole">${text}</span>`;
  return {
    'log.row': ({ row_id, is_recovered }) => [
      whole(row_id),
      is_recovered > 0 && html` ${badge(words.say('attempt.recovered'))}`,
    ],
    'log.time': ({ time_ms }) => whole(words.time(time_ms)),
    'log.type': ({ type }) =>
      type && link(listPath(frame, { type }), code(type)),
    'log.result': (row) => result(frame, row),
    'list.voter': ({ identity_id }) => {
      const voter = voters.get(identity_id);
      return voter && voterLink(frame, voter);
    },
    'attempt.issuer': ({ ca }) => ca && toCaLabel(words, ca),
  };
}

export function logTable(
  frame: Frame,
  { rows, older, newer }: LogPage,
  totals: ReturnType<typeof countLog>,
  voters: Map<number | null, Voter>,
): Html {
  const { words } = frame;
  const none = frame.isCurrent ? 'log.none' : 'list.noneSoFar';
  return listCard(
    frame,
    words.say('log.heading', {
      rows: words.say('count.rows', { count: totals.rows }),
      logins: words.say('count.logins', { count: totals.logins }),
      failures: words.say('count.failedAttempts', { count: totals.failures }),
    }),
    words.say('log.explanation'),
    rows.length > 0
      ? listTable(words, columns(frame, voters), rows)
      : paragraph(words.say(none), 'empty'),
    pager(frame, [
      ['log.newer', newer && { ...newer }],
      ['log.older', older && { ...older }],
    ]),
  );
}
