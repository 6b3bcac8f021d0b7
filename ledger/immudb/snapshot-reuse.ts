// An ordinary transaction takes a fresh snapshot of each index that it touches, and
// each snapshot writes a path of that tree to disk. One that reuses old snapshots
// spares most of that, but by itself it is NOT safe.
//
// At commit, immudb goes through the snapshots in the order of their first use, and
// checks what was read from each against the present. It stops at the first one that
// was written to and is current (`checkPreconditions` in embedded/store/ongoing_tx.go,
// the same in 1.9.6, 1.12.6 and 2.0.0-RC1). The order here is: the catalogue, which we
// never write; the rows' primary index, taken as the transaction begins; the seals'
// primary index; the rest. So a current index of rows lets a stale one of seals go
// unchecked, and another writer's seal could be overwritten.
//
// It keeps true that the transaction goes on only if, after it has begun, the board
// is still at the version at which the caller found the keys free. Then at commit:
// - either the rows' snapshot is current. Nothing was committed since it was taken,
//   so the board is still at that version, and every key is still free;
// - or it is checked, and the seals' comes next, which is current or is checked. Every
//   other key of ours is only ever written with a seal, so the seal's id guards it.

import type { Channel, ImmudbOptions } from './channel.ts';
import { toLedgerError } from './errors.ts';
import { Session } from './session.ts';

/** Of the 100 that immudb allows by default, which Sequent needs too. */
const MAX_SESSIONS = 8;
const IDLE_MS = 30_000;

interface Slot {
  session?: Session;
  opening?: Promise<unknown>;
  expiry: NodeJS.Timeout;
}

export class SnapshotReuse {
  private readonly slots = new Map<string, Slot>();

  constructor(
    private readonly channel: Channel,
    private readonly options: ImmudbOptions,
  ) {}

  /** Nothing if it has written nothing, and an ordinary transaction must do. */
  async tryCommit(
    board: string,
    sqlRequest: () => Buffer,
    readAt: string,
  ): Promise<{ version?: string } | undefined> {
    const session = this.sessionFor(board);
    if (!session) return undefined;
    let mayHaveCommitted = false;
    try {
      const transaction = await session.begin({ reusesSnapshots: true });
      if ((await session.version()) !== readAt) {
        return void (await transaction.rollBack());
      }
      await transaction.execute(sqlRequest());
      mayHaveCommitted = true;
      const id = await transaction.commit();
      const version = await session.version().catch(() => undefined);
      return version?.startsWith(`${id} `) ? { version } : {};
    } catch (cause) {
      const error = toLedgerError(cause, board);
      // A stale snapshot can conflict on every retry. An ordinary transaction renews it.
      if (error.code === 'conflict') return undefined;
      if (error.code === 'duplicate-key') throw error;
      void this.drop(board);
      // An expired session says nothing of the board, and an ordinary transaction will.
      if (mayHaveCommitted || error.code === 'unavailable') throw error;
      return undefined;
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.slots.keys()].map((board) => this.drop(board)));
  }

  /** A login costs immudb about 100 ms. So only a board's second write opens one, and none waits for it. */
  private sessionFor(board: string): Session | undefined {
    const slot = this.slots.get(board);
    if (slot?.session) slot.expiry.refresh();
    else if (slot) slot.opening ??= this.open(board, slot);
    else if (this.slots.size < MAX_SESSIONS) {
      const expiry = setTimeout(() => void this.drop(board), IDLE_MS).unref();
      this.slots.set(board, { expiry });
    }
    return slot?.session;
  }

  private async open(board: string, slot: Slot): Promise<void> {
    const session = await Session.open(this.channel, this.options, board).catch(
      () => undefined,
    );
    if (this.slots.get(board) === slot) slot.session = session;
    else await session?.close();
  }

  private async drop(board: string): Promise<void> {
    const slot = this.slots.get(board);
    this.slots.delete(board);
    clearTimeout(slot?.expiry);
    await slot?.session?.close();
  }
}
