import type { Failure } from '../core/events/failure.ts';
import {
  judge,
  type Attempt,
  type Certainty,
  type Verdict,
} from '../core/events/verdicts.ts';
import type { SigningKey } from '../core/statements/keys.ts';
import type { BoardWriter, SealedCommit } from './board-writer.ts';
import type { JudgedEvents, Standing } from './indexes/judged-events.ts';
import { scan, type Board } from './select.ts';
import { REJUDGED, VERDICT_CODES, VERDICTS } from './tables.ts';
import type { VerdictCode } from './verdict-codes.ts';
import { MAX_SEALED_RECORDS } from './write-queue.ts';

export interface StoredVerdict {
  /** Counts up from 1 in the order of storing. */
  id: number;
  time_ms: number;
  verdict: Verdict;
  certainty: Certainty;
  /** What the CA bundles add to the verdict. */
  detail: string | null;
  error_code: string;
  subject_dn: string | null;
  issuer_cn: string | null;
  user_id: string | null;
  username: string | null;
  first_event: string;
  second_event: string | null;
}

/** Adds what is known beyond the events. */
export type DetailOf = (attempt: Attempt) => string | undefined;

/**
 * The verdicts in force, in pages, from the one after `afterId`. A pair
 * replaces any lone verdict on its events that an earlier scan returned.
 */
export async function* scanVerdicts(
  board: Board,
  afterId = 0,
): AsyncGenerator<StoredVerdict[]> {
  const rejudged = new Set<string>();
  for await (const page of scan<{ event_id: string }>(board, REJUDGED, '')) {
    for (const { event_id } of page) rejudged.add(event_id);
  }
  for await (const page of scan<StoredVerdict>(board, VERDICTS, afterId)) {
    yield page.filter(
      (row) => row.second_event !== null || !rejudged.has(row.first_event),
    );
  }
}

/** Stores the attempts that have no verdict yet, and returns them. */
export async function insertVerdicts(
  writer: BoardWriter,
  key: SigningKey,
  attempts: Attempt[],
  detailOf: DetailOf,
): Promise<StoredVerdict[]> {
  const { judged } = writer.indexes;
  // The first read is long, and rows need not wait for it.
  if (!judged.isLoaded) await judged.find([]);
  // An attempt takes a verdict, may replace two others, and may have a code.
  const records = attempts.some(([first]) => first.codeId) ? 4 : 3;
  const size = Math.floor(MAX_SEALED_RECORDS / records);
  const stored: StoredVerdict[] = [];
  for (let start = 0; start < attempts.length; start += size) {
    const some = attempts.slice(start, start + size);
    const inserted = await writer.runSealed(key, (commit) =>
      insertUnjudged(judged, commit, some, detailOf),
    );
    stored.push(...inserted);
  }
  return stored;
}

/** What is left of an attempt, given the verdicts that its events have. */
function unjudgedPartOf(
  attempt: Attempt,
  standings: Map<string, Standing>,
): Attempt | undefined {
  const isFree = ({ id }: Failure) => standings.get(id) !== 'paired';
  if (attempt.length === 2 && attempt.every(isFree)) return attempt;
  const unjudged = attempt.find(({ id }) => !standings.has(id));
  return unjudged && [unjudged];
}

/** If anyone has stored a verdict since these were read, the commit fails. */
async function insertUnjudged(
  judged: JudgedEvents,
  commit: SealedCommit,
  attempts: Attempt[],
  detailOf: DetailOf,
): Promise<StoredVerdict[]> {
  const standings = await judged.find(attempts.flat().map(({ id }) => id));
  const { lastId } = judged;
  const verdicts: StoredVerdict[] = [];
  const codes: VerdictCode[] = [];
  const rejudged: object[] = [];
  for (const attempt of attempts) {
    const unjudged = unjudgedPartOf(attempt, standings);
    if (!unjudged) continue;
    const id = lastId + verdicts.length + 1;
    verdicts.push(toStoredVerdict(id, unjudged, detailOf(unjudged)));
    const { codeId } = unjudged[0];
    if (codeId) codes.push({ verdict_id: id, code_id: codeId });
    for (const { id: event_id } of unjudged) {
      if (standings.has(event_id)) rejudged.push({ event_id });
      standings.set(event_id, unjudged.length === 2 ? 'paired' : 'alone');
    }
  }
  await commit([
    { table: REJUDGED, rows: rejudged },
    { table: VERDICTS, rows: verdicts },
    { table: VERDICT_CODES, rows: codes },
  ]);
  return verdicts;
}

function toStoredVerdict(
  id: number,
  attempt: Attempt,
  detail: string | undefined,
): StoredVerdict {
  const [first, second] = attempt;
  return {
    id,
    time_ms: first.at,
    ...judge(attempt),
    detail: detail ?? null,
    error_code: first.error,
    subject_dn: first.certificate?.subjectDn ?? null,
    issuer_cn: first.certificate?.issuerCn ?? null,
    user_id: first.userId ?? second?.userId ?? null,
    username: first.username ?? second?.username ?? null,
    first_event: first.id,
    second_event: second?.id ?? null,
  };
}
