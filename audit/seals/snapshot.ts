// Reads a board as it stood at one seal, while others go on writing. `verify`
// and `export --seals` both take this, which is why they find the same.
//
// It keeps true that a record comes after the seal that covers it, and that no
// record of a later transaction comes at all.

import {
  parseAttestation,
  type Restore,
  type StoredAttestation,
} from '../../ledger/attestations.ts';
import { readKeyChanges, type KeyChange } from '../../ledger/key-changes.ts';
import { latestCheckpoint } from '../../ledger/checkpoints.ts';
import { PAGE_SIZE } from '../../ledger/ledger.ts';
import { newestByWitness, recentNotes } from '../../ledger/notes.ts';
import {
  decodeSeal,
  hashRecord,
  lastIdIn,
  type StoredSeal,
} from '../../ledger/seals/record.ts';
import { readChainHead, scanSeals } from '../../ledger/seals/stored.ts';
import { readHighest, scan, type Board } from '../../ledger/select.ts';
import {
  ATTESTATIONS,
  isNumbered,
  KEY_CHANGES,
  MESSAGES,
  SEALED_TABLES,
  SEALS,
  type Table,
} from '../../ledger/tables.ts';

const BELOW_ALL_IDS = -(2 ** 62);
export const MAX_RESTORES = 10;

/** What a reader must know before the first record. */
export interface SnapshotHead {
  board: string;
  /** The text of the board's latest checkpoint. */
  checkpoint: string | null;
  /** The last checkpoint that each witness cosigned. */
  cosigned: string[];
  key_changes: KeyChange[];
  /** The latest notes of a restore, if it has any. They also come among the records. */
  restores?: Restore[];
}

/** Records of the seals' table, or of a sealed one. */
export interface Page {
  table: Table;
  records: object[];
}

export interface Snapshot {
  head: SnapshotHead;
  /** The highest id that a row had when the reading began. */
  highestRowId: number;
  pages: AsyncIterable<Page>;
}

export async function takeSnapshot(board: Board): Promise<Snapshot> {
  // In this order, so that nothing read here depends on anything read later.
  const cosigned = newestByWitness(await recentNotes(board, PAGE_SIZE));
  const checkpoint = await latestCheckpoint(board);
  const everHighest = await board.ledger.highestRowId(board.name);
  const ends = new Map<Table, number>();
  for (const table of SEALED_TABLES.filter(isNumbered)) {
    ends.set(table, await readHighest(board, table));
  }
  const lastSeal = (await readChainHead(board)).id;
  const key_changes = (await readKeyChanges(board)).filter(
    ({ id, last_seal }) =>
      id <= (ends.get(KEY_CHANGES) ?? 0) || last_seal < lastSeal,
  );
  ends.delete(KEY_CHANGES);
  const restores = await readRestores(board, ends.get(ATTESTATIONS) ?? 0);
  return {
    head: {
      board: board.name,
      checkpoint: checkpoint?.text ?? null,
      cosigned: cosigned.map(({ note }) => note),
      key_changes,
      ...(restores.length > 0 && { restores }),
    },
    // SQLite's counter can be set back, which must not hide the rows above it.
    highestRowId: Math.max(everHighest, ends.get(MESSAGES) ?? 0),
    pages: readPages(board, lastSeal, ends),
  };
}

async function readRestores(board: Board, upTo: number): Promise<Restore[]> {
  const restores: Restore[] = [];
  for await (const page of scan<StoredAttestation>(board, ATTESTATIONS, 0, {
    upTo,
  })) {
    for (const record of page.map(parseAttestation)) {
      if (record?.kind === 'restore') restores.push(record);
    }
  }
  return restores.slice(-MAX_RESTORES);
}

async function* readPages(
  board: Board,
  lastSeal: number,
  ends: Map<Table, number>,
): AsyncGenerator<Page> {
  const cursors = new Map<Table, number>();
  async function* advance(table: Table, upTo: number) {
    const after = cursors.get(table) ?? BELOW_ALL_IDS;
    for await (const records of scan(board, table, after, { upTo })) {
      yield { table, records };
    }
    cursors.set(table, Math.max(after, upTo));
  }

  for await (const page of scanSeals(board, BELOW_ALL_IDS)) {
    const records = page.filter(({ id }) => id <= lastSeal);
    yield { table: SEALS, records };
    const ids = lastIdsIn(records);
    for (const table of ends.keys()) yield* advance(table, ids(table));
    if (records.length < page.length) break;
  }
  for (const [table, end] of ends) yield* advance(table, end);
  yield* readClaims(board, lastSeal);
}

function lastIdsIn(stored: StoredSeal[]): (table: Table) => number {
  const seals = stored.flatMap(({ record }) => decodeSeal(record) ?? []);
  return (table) =>
    Math.max(
      0,
      ...seals.map((seal) =>
        Math.max(
          lastIdIn(seal, table),
          seal.earlier.findLast((run) => run.table === table.name)?.lastId ?? 0,
        ),
      ),
    );
}

/** These tables have no order in time, so later seals must tell what is new. */
async function* readClaims(
  board: Board,
  lastSeal: number,
): AsyncGenerator<Page> {
  const later = new Set<string>();
  const toKey = (hash: Buffer) => hash.toString('latin1');
  for (const table of SEALED_TABLES.filter((each) => !isNumbered(each))) {
    for await (const page of scan<object>(board, table)) {
      for await (const seals of scanSeals(board, lastSeal)) {
        for (const { id, record } of seals) {
          lastSeal = id;
          for (const { firstId, hashes } of decodeSeal(record)?.parts ?? []) {
            if (firstId === 0) for (const one of hashes) later.add(toKey(one));
          }
        }
      }
      const isNew = (record: object) =>
        later.size > 0 && later.delete(toKey(hashRecord(table, record)));
      yield { table, records: page.filter((record) => !isNew(record)) };
    }
  }
}
