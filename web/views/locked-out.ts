import { NO_VERDICT } from '../../board-index/counts.ts';
import type {
  LockedOutFilter,
  LockedOutTotals,
  LockedOutVoter,
} from '../../board-index/locked-out.ts';
import { NO_CAUSE } from '../filters.ts';
import type { Frame } from '../frame.ts';
import { paragraph } from './blocks.ts';
import { filterForm, reasonFields, select } from './filter-form.ts';
import { toCaLabel } from './format.ts';
import { html, type Content, type Html } from './html.ts';
import { toIncidentLabel } from '../../board-index/incidents/describe.ts';
import {
  type Columns,
  listCard,
  listPath,
  listTable,
  pager,
  voterLink,
} from './lists.ts';
import { describeOutcome } from '../../core/words/outcomes.ts';
import { claimBadge } from './standing.ts';
import { tallyCard } from './tally.ts';

export const PAGE_SIZE = 50;

interface LockedOut {
  filter: LockedOutFilter;
  totals: LockedOutTotals;
  voters: LockedOutVoter[];
  /** Of the page, from 1. */
  number: number;
}

function form(frame: Frame, { filter, totals }: LockedOut): Html {
  const incidents = (frame.alarm?.incidents ?? [])
    .filter(({ id, voters }) => voters > 0 || id === filter.incident)
    .map((incident): [string, string] => [
      incident.id,
      toIncidentLabel(frame.words, incident),
    ]);
  return filterForm(frame, [
    select(frame, 'incident', 'filter.incident', incidents),
    reasonFields(frame, [...totals.byCa.map(({ name }) => name), filter.ca]),
  ]);
}

function tallies(
  frame: Frame,
  { total, byReason, byCa }: LockedOutTotals,
): Html {
  const { words, site } = frame;
  const reasons = byReason.map(({ outcome, cause, total }) => ({
    label: describeOutcome(words, outcome, cause).title,
    total,
    href: listPath(frame, { verdict: outcome, cause: cause ?? NO_CAUSE }),
  }));
  const cas = byCa.map(({ name, total }) => ({
    label: toCaLabel(words, name),
    total,
    href: listPath(frame, { ca: site.caAliases.aliasOf(name) }),
  }));
  return html`<div class="columns">
    ${tallyCard(words, 'lockedOut.byReason', reasons, total)}
    ${tallyCard(words, 'lockedOut.byCa', cas, total, 'ca.others')}
  </div>`;
}

function columns(frame: Frame): Columns<LockedOutVoter> {
  const { words } = frame;
  return {
    'list.voter': (each) =>
      html`${voterLink(frame, each.voter)} ${claimBadge(words, each)}`,
    'lockedOut.why': ({ outcome, cause, isCertain }) =>
      html`${describeOutcome(words, outcome, cause).title}
      ${!isCertain && outcome !== NO_VERDICT && html`<span class="muted">(${words.say('certainty.likely.short')})</span>`}`,
    'attempt.issuer': ({ ca }) => ca && toCaLabel(words, ca),
    'voter.last': ({ lastAttempt }) =>
      html`<span class="whole">${words.time(lastAttempt, 'minute')}</span>`,
    'chart.failures': ({ attempts }) => words.number(attempts),
    'lockedOut.lastLogin': ({ lastLogin }) =>
      lastLogin === null
        ? words.say('lockedOut.never')
        : words.time(lastLogin, 'minute'),
  };
}

export function lockedOutCards(frame: Frame, list: LockedOut): Content {
  const { words } = frame;
  const { totals, voters, number } = list;
  const { total, neverIn } = totals;
  if (total === 0) {
    const none = frame.isCurrent ? 'lockedOut.none' : 'list.noneSoFar';
    return [form(frame, list), paragraph(words.say(none), 'card empty')];
  }
  const pages = Math.ceil(total / PAGE_SIZE);
  const card = listCard(
    frame,
    words.say('lockedOut.total', { count: total }),
    words.say('lockedOut.explanation', { neverIn, page: number, pages }),
    listTable(words, columns(frame), voters),
    pager(frame, [
      ['list.previous', number > 1 && { page: number - 1 }],
      ['list.next', number < pages && { page: number + 1 }],
    ]),
  );
  return [form(frame, list), tallies(frame, totals), card];
}
