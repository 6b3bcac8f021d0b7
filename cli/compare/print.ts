import type {
  Comparison,
  MissingEvent,
  Outcome,
} from '../../audit/completeness/comparison.ts';
import { describeSpan, toTime } from '../../audit/completeness/describe.ts';
import { toLogEntries } from '../../audit/log-entries.ts';
import {
  certificateFieldsOf,
  toListenerFields,
} from '../../core/events/keycloak-event.ts';
import { countOf } from '../../core/words/words.ts';
import { PAGE_SIZE } from '../../ledger/ledger.ts';
import { findRows } from '../../ledger/rows.ts';
import type { Board } from '../../ledger/select.ts';
import { findDoubts, type Compared } from '../../operations/compare/index.ts';
import { printJson, printLine, reportNegativeFinding } from '../output.ts';
import { getCommandContext } from '../../core/input/command-context.ts';

export interface Added {
  sent: number;
  stored: number;
}
type Result = Outcome &
  Partial<Added> &
  Pick<Compared, 'waiting' | 'isOff' | 'hidesGap'>;

const HAZARDS: Record<NonNullable<MissingEvent['hazard']>, string> = {
  'dead-letter': 'it is among the dead letters: run `dead-letters replay`',
  'similar-row':
    'a row of this voter matches no event, and may be this one under a wrong time or spelling',
};
const NOTICEABLE_SKEW_MS = 5_000;
const CANNOT_TELL = 2;

/** Rising ids that lie close together, so that they share their seals. */
function* inPages(ids: Iterable<number>): Generator<number[]> {
  const page: number[] = [];
  for (const id of ids) {
    if (id - (page[0] ?? id) >= PAGE_SIZE) yield page.splice(0);
    page.push(id);
  }
  if (page.length > 0) yield page;
}

export async function printFindings(
  board: Board,
  comparison: Comparison,
  json = false,
) {
  for (const { event, hazard } of comparison.missing()) {
    // At once, so that `| head` cannot end the command with a success.
    reportNegativeFinding();
    const { type, body, userId, username } = toListenerFields(
      event,
      certificateFieldsOf(event),
    );
    const [event_id, time] = [event.id, toTime(event.time)];
    const why = hazard ? ` (never added, since ${HAZARDS[hazard]})` : '';
    await (json
      ? printJson({
          kind: 'missing',
          event_id,
          time,
          type,
          body,
          user_id: userId,
          username,
          held_back: hazard,
          event,
        })
      : printLine(
          `missing  ${time}  ${type}: ${body}  user ${userId}, event ${event_id}${why}`,
        ));
  }
  for (const ids of inPages(comparison.extraRowIds())) {
    reportNegativeFinding();
    for (const entry of await toLogEntries(board, await findRows(board, ids))) {
      const { id, time, type, body, user_id } = entry;
      await (json
        ? printJson({ kind: 'extra', ...entry })
        : printLine(
            `extra    ${time}  ${type}: ${body}  user ${user_id}, row ${id}`,
          ));
    }
  }
}

function describe(result: Result): string[] {
  const {
    span,
    types,
    events,
    rows,
    matched,
    laterRows,
    otherRows,
    late,
    aheadMs,
    sent,
    stored = 0,
  } = result;
  return [
    span &&
      `Compared ${countOf(events, 'stored event')} ${describeSpan(span)} with ${countOf(rows, 'Keycloak row')}: ${matched} match. Types: ${types.join(', ')}.`,
    laterRows > 0 &&
      `Not checked, being newer than the events: ${countOf(laterRows, 'row')}.`,
    otherRows > 0 &&
      `Not checked, being of other types or times than Keycloak kept: ${countOf(otherRows, 'row')}.`,
    late > 0 &&
      `Taken to be late, and not retries: ${countOf(late, 'row')} from after the last event.`,
    aheadMs > NOTICEABLE_SKEW_MS &&
      `Keycloak's clock is about ${Math.round(aheadMs / 1000)} s ahead of the rows'.`,
    sent !== undefined &&
      `Added: ${countOf(stored, 'event')}.${sent > stored ? ` ${sent - stored} more are sent, and not stored yet: run this again later.` : ''}`,
  ].filter((line) => typeof line === 'string');
}

/** Also sets the exit code. */
export async function printSummary(
  board: string,
  result: Result,
  json = false,
) {
  const [missing, extra] = [
    result.missing?.count ?? 0,
    result.extra?.count ?? 0,
  ];
  const doubts = findDoubts(result);
  const differs = missing + extra > 0;
  const exitCode = differs ? 1 : doubts.length > 0 ? CANNOT_TELL : 0;
  getCommandContext().exitCode = exitCode;
  if (json) {
    const {
      span,
      types,
      events,
      rows,
      matched,
      undecided,
      unchecked,
      otherRows,
      laterRows,
    } = result;
    return printJson({
      kind: 'summary',
      board,
      result: ['agree', 'differ', 'cannot-tell'][exitCode],
      since: span ? toTime(span.since) : null,
      until: span ? toTime(span.until) : null,
      ...{ types, events, rows, matched, missing, extra, undecided },
      unchecked: (unchecked?.count ?? 0) + otherRows + laterRows,
      added: result.stored ?? 0,
      doubts,
    });
  }
  for (const line of describe(result)) await printLine(line);
  if (doubts.length > 0) await printLine(`CANNOT TELL: ${doubts.join('; ')}.`);
  if (differs) {
    await printLine(
      `DIFFERENT: the log lacks ${countOf(missing, 'event')}, and has ${countOf(extra, 'row')} that Keycloak never saw.`,
    );
  } else if (doubts.length === 0) {
    await printLine(
      "OK: for that span and those types, the log and Keycloak's stored events agree.",
    );
  }
}
