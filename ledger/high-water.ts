import { CHECKPOINTS, type StoredCheckpoint } from './checkpoints.ts';
import { Follower, type Cursor } from './follower.ts';
import type { StoredSeal } from './seals/record.ts';
import { narrow, SEALS } from './tables.ts';

/**
 * What shows how far a board has got. Each of our transactions has a seal, and
 * only checkpoints tell of the rows that Sequent writes directly.
 */
export const MARKED = {
  seals: new Follower<StoredSeal>(narrow(SEALS, 'id', 'signature')),
  checkpoints: new Follower<StoredCheckpoint>(
    narrow(CHECKPOINTS, 'first_row', 'note'),
    'first_row',
  ),
};

/** A record that a board once held. Kept elsewhere, it shows a restore. */
export interface HighWaterMark extends Cursor {
  board: string;
  table: keyof typeof MARKED;
  /** When the record was made, in Unix milliseconds. */
  at: number;
}
