import { Semaphore } from '../../core/concurrency/semaphore.ts';
import type { SigningKey } from '../../core/statements/keys.ts';
import {
  parseAttestation,
  toAttestationInsert,
  type Attestation,
  type StoredAttestation,
} from '../../ledger/attestations.ts';
import type { BoardWriter } from '../../ledger/board-writer.ts';
import { Follower, START, type Cursor } from '../../ledger/follower.ts';
import { hashRecord, type StoredSeal } from '../../ledger/seals/record.ts';
import { readChainHead, SEALS_PER_PAGE } from '../../ledger/seals/stored.ts';
import { selectByKeys, type Board } from '../../ledger/select.ts';
import { ATTESTATIONS, SEALS } from '../../ledger/tables.ts';
import { readKeysUpTo } from '../seals/change-key.ts';
import { openSeal } from '../seals/unsealed-rows.ts';
import { withAttestation, type Standing } from './standing.ts';

const FOLLOWER = new Follower<StoredAttestation>(ATTESTATIONS);
const UNREAD = { cursor: START, standing: {} };

/** Follows each board's attestations. One that the board's key did not seal counts for nothing. */
export class Standings {
  private readonly known = new Map<
    string,
    { cursor: Cursor; standing: Standing }
  >();
  private readonly mutex = new Semaphore(1);

  /** Without `keyFor`, no seal is checked. */
  constructor(
    private readonly keyFor?: (
      board: string,
    ) => Promise<SigningKey | undefined>,
  ) {}

  read(board: Board): Promise<Standing> {
    return this.mutex.run(1, async () => {
      for (;;) {
        const { cursor, standing } = this.known.get(board.name) ?? UNREAD;
        const page = await FOLLOWER.readAfter(board, cursor, SEALS_PER_PAGE);
        if (!page) {
          this.known.delete(board.name);
          continue;
        }
        const after = (await this.keepSealed(board, page.records))
          .flatMap((stored) => parseAttestation(stored) ?? [])
          .reduce(withAttestation, standing);
        this.known.set(board.name, { cursor: page.cursor, standing: after });
        if (page.isLast) return after;
      }
    });
  }

  /** Stores a record, unless it tells nothing new. So repeating it is safe. */
  attest(writer: BoardWriter, key: SigningKey, record: Attestation) {
    const { board } = writer;
    return writer.runSealed(key, async (commit) => {
      const sealId = (await readChainHead(board)).id + 1;
      const before = await this.read(board);
      const after = withAttestation(before, record);
      if (JSON.stringify(after) === JSON.stringify(before)) return;
      await commit([await toAttestationInsert(board, sealId, record)]);
    });
  }

  private async keepSealed(board: Board, records: StoredAttestation[]) {
    if (!this.keyFor || records.length === 0) return records;
    const key = await this.keyFor(board.name);
    if (!key) throw new Error(`board ${board.name} has no signing key`);
    const keys = await readKeysUpTo(board, key.publicKey);
    const ids = records.map(({ seal_id }) => seal_id ?? 0);
    const hashes = (await selectByKeys<StoredSeal>(board, SEALS, ids))
      .flatMap((stored) => openSeal(board, stored, keys)?.parts ?? [])
      .filter(({ table }) => table === ATTESTATIONS.name)
      .flatMap((part) => part.hashes);
    return records.filter((record) => {
      const hash = hashRecord(ATTESTATIONS, record);
      return hashes.some((sealed) => sealed.equals(hash));
    });
  }
}
