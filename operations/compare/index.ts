// Holds a board against Keycloak's stored events. The order of reading matters:
// an event counts as missing only if it was read before the pipeline was drained,
// and a row counts as extra only if Keycloak was asked again after it was read.
// Neither goes by an event's time, since the clocks of Keycloak's nodes may differ.

import {
  Comparison,
  OVERLAP_MS,
  type Outcome,
} from '../../audit/completeness/comparison.ts';
import { describeSpan } from '../../audit/completeness/describe.ts';
import { countOf } from '../../core/words/words.ts';
import { SLOW_REQUEST_MS, type Scope } from '../../audit/completeness/judge.ts';
import type { Sides } from '../../audit/completeness/sides.ts';
import { Standings } from '../../audit/completeness/standings.ts';
import { pause } from '../../core/concurrency/waiting.ts';
import type { KeycloakAdmin } from '../../clients/keycloak.ts';
import { describeTemporalError } from '../../clients/temporal/client.ts';
import { isBoardOfRealm } from '../../core/events/election-event.ts';
import type { KeycloakEvent } from '../../core/events/keycloak-event.ts';
import { InputError } from '../../core/input/errors.ts';
import type { Attestation, ResumePoint } from '../../ledger/attestations.ts';
import type { Board } from '../../ledger/select.ts';

export interface CompareOptions {
  board: Board;
  sides: Sides;
  /** Saved events, or the Keycloak to ask. */
  source: AsyncIterable<KeycloakEvent[]> | KeycloakAdmin;
  /** Resolves once nothing is on its way to the board. */
  drain: () => Promise<void>;
  isScheduled?: boolean;
  resume?: ResumePoint;
  onProgress?: (side: 'rows' | 'events', done: number, total: number) => void;
}

export interface Compared {
  comparison: Comparison;
  realm?: string;
  /** Why events may still be on their way. */
  waiting?: string;
  /** Keycloak's events are switched off now. */
  isOff: boolean;
  /** A known gap within the saved events' span has more events than they do. */
  hidesGap?: boolean;
  lastRow: number;
}

/** The listener may publish a moment after Keycloak has stored the event. */
const PUBLISH_MS = 1_000;

async function readRows({
  board,
  sides,
  drain,
  resume,
  onProgress,
}: CompareOptions) {
  const waiting = await drain().then(() => undefined, describeTemporalError);
  const lastRow = await board.ledger.highestRowId(board.name);
  const afterId = (resume?.firstRow ?? 1) - 1;
  await sides.addRows(board, {
    afterId,
    upTo: lastRow,
    onProgress: (id) => onProgress?.('rows', id - afterId, lastRow - afterId),
  });
  return { waiting, lastRow };
}

async function compareLive(
  options: CompareOptions,
  keycloak: KeycloakAdmin,
): Promise<Compared> {
  const { board, sides, resume, isScheduled, onProgress } = options;
  const realm = await keycloak.findRealm(board.name);
  const { eventsEnabled, enabledEventTypes: types } =
    await keycloak.readEventsConfig(realm);
  const total = await board.ledger.highestRowId(board.name);
  const startedAt = Date.now();
  let done = 0;
  for await (const page of keycloak.readEvents(
    realm,
    resume && resume.until - OVERLAP_MS,
  )) {
    await sides.addEvents([page]);
    onProgress?.('events', Math.min((done += page.length), total), total);
  }
  const { count, newest } = sides.countEvents();
  await pause(PUBLISH_MS);
  const read = await readRows(options);
  const askedAt = Date.now();
  const recent = Math.max(0, Math.min(newest, startedAt) - OVERLAP_MS);
  await sides.addEvents(
    keycloak.readEvents(realm, count > 0 ? recent : resume?.until),
  );
  // The next run judges only later times, so no event of this time may be still to come.
  const settled = Math.max(
    resume?.until ?? 0,
    Math.min(newest, startedAt - SLOW_REQUEST_MS),
  );
  const scope: Scope = eventsEnabled
    ? {
        types: types.length > 0 ? types : undefined,
        live: { count, until: isScheduled ? settled : newest, askedAt },
      }
    : {};
  const comparison = await Comparison.of(sides, {
    ...scope,
    ...read,
    isScheduled,
    resume,
  });
  return { ...read, comparison, realm, isOff: !eventsEnabled };
}

export async function compare(options: CompareOptions): Promise<Compared> {
  const { board, sides, source } = options;
  if (!(Symbol.asyncIterator in source)) return compareLive(options, source);
  await sides.addEvents(source);
  const realm = sides.realm.name;
  if (realm && !isBoardOfRealm(board.name, realm)) {
    throw new InputError(
      `the events are of realm ${realm.slice(0, 150)}, which is not that of board ${board.name}`,
    );
  }
  const read = await readRows(options);
  const comparison = await Comparison.of(sides, read);
  const hidesGap = comparison.hides(await new Standings().read(board));
  return { ...read, realm, comparison, hidesGap, isOff: false };
}

/** Nothing, unless every event was judged. */
export function toAttestation({
  span,
  undecided,
  missing,
  extra,
  unchecked,
}: Outcome) {
  // A clock that runs ahead must not vouch for what is still to come.
  const until = Math.min(span?.until ?? 0, Date.now());
  if (!span || span.since > until || undecided > 0) return undefined;
  return {
    kind: 'comparison',
    since: span.since,
    until,
    missing,
    extra,
    unchecked,
  } satisfies Attestation;
}

/** Why the log may differ from Keycloak although nothing was found. */
export function findDoubts({
  span,
  unchecked,
  undecided,
  waiting,
  isOff,
  hidesGap,
}: Outcome & Pick<Compared, 'waiting' | 'isOff' | 'hidesGap'>): string[] {
  const why =
    waiting ??
    'a later row may be theirs, or a retry. Compare again, with newer events';
  return [
    isOff && 'the realm does not store events now',
    hidesGap &&
      "the board's own records know of more lost events than were saved for that time: see `doctor`",
    !span && 'there is no stored event',
    unchecked &&
      `Keycloak has kept no event for ${countOf(unchecked.count, 'login row')}, ${describeSpan(unchecked)}`,
    undecided > 0 &&
      `${countOf(undecided, 'event')} may or may not be missing: ${why}`,
  ].filter((doubt) => typeof doubt === 'string');
}
