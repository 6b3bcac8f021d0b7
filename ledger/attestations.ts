// What the service has learnt about a board's completeness, in a sealed table.
// docs/wire-formats.md gives each kind. Times are Unix milliseconds.

import { z } from 'zod';
import type { Insert } from './ledger.ts';
import { readHighest, type Board } from './select.ts';
import { ATTESTATIONS } from './tables.ts';

const time = z.int().min(0).max(8e15);
const count = z.int().nonnegative();
const span = { since: time, until: time };

/** So many events or rows, between two times. */
export const period = z.object({ ...span, count });

/** Where the next scheduled comparison goes on. */
export const resumePoint = z.object({
  /** Keycloak's events up to this time are judged. */
  until: time,
  /** So are the rows up to this id. */
  lastRow: count,
  /** It reads the rows from this one on, so that those at the edge find their events. */
  firstRow: count,
});

export const restore = z.object({
  kind: z.literal('restore'),
  /** When the backup's last seal was made, and until when the lost history ran. */
  ...span,
  /** The backup's last row. */
  afterRow: count,
  /** The rows that came back, in runs: the old first id, the new one, and how many. */
  moved: z.array(z.tuple([count, count, count])),
});

export const closing = z.object({
  at: time,
  lastRow: count,
  /** The SHA-256 of the closing statement, in hex. */
  statement: z.string(),
});

const attestation = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('undelivered'), ...period.shape }),
  z.object({
    kind: z.literal('comparison'),
    ...span,
    missing: period.optional(),
    extra: period.optional(),
    unchecked: period.optional(),
    resume: resumePoint.optional(),
  }),
  z.object({ kind: z.literal('accepted'), until: time }),
  /** The board has lost something that was stored at `lostAt`. */
  z.object({ kind: z.literal('went-back'), lostAt: time }),
  restore,
  z.object({ kind: z.literal('closed'), ...closing.shape }),
  z.object({ kind: z.literal('erased'), at: time }),
]);

export type Period = z.infer<typeof period>;
export type ResumePoint = z.infer<typeof resumePoint>;
export type Restore = z.infer<typeof restore>;
export type Closing = z.infer<typeof closing>;
export type Attestation = z.infer<typeof attestation>;

export interface StoredAttestation {
  id: number;
  time_ms: number;
  /** Lets a reader check one record without reading every seal. */
  seal_id: number;
  /** An `Attestation`, as JSON. */
  record: string;
}

/** Nothing for a kind of a later release. */
export function parseAttestation({
  record,
}: StoredAttestation): Attestation | undefined {
  try {
    return attestation.parse(JSON.parse(record));
  } catch {
    return undefined;
  }
}

/** The next record, for the transaction that seal `sealId` will cover. */
export async function toAttestationInsert(
  board: Board,
  sealId: number,
  record: Attestation,
): Promise<Insert> {
  const stored: StoredAttestation = {
    id: (await readHighest(board, ATTESTATIONS)) + 1,
    time_ms: Date.now(),
    seal_id: sealId,
    record: JSON.stringify(attestation.parse(record)),
  };
  return { table: ATTESTATIONS, rows: [stored] };
}
