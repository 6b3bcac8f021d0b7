// A lane is one board's batcher. It turns that board's deliveries into groups,
// and each group becomes one workflow. An event that finds the board idle leaves
// at once; those that arrive meanwhile leave together. Under a steady load, a small
// group also lingers until the board's bucket has a token.
//
// It keeps true that:
// - groups start in the queue's order, and a group that starts beside another
//   names the event that must be stored before it;
// - a board whose workflows are stuck holds none of the slots that all boards
//   share, so it stalls no other board.

import type { Delivery } from '../core/events/delivery.ts';
import type { BridgeSettings } from '../settings/service.ts';
import type { Semaphore } from '../core/concurrency/semaphore.ts';
import { TokenBucket } from './token-bucket.ts';

/** A delivery that the broker still holds for us. */
export interface Held {
  delivery: Delivery;
  deliveryTag: number;
  bytes: number;
  type: string;
}

/**
 * Takes a group to Temporal. It resolves when the lane need not wait for the
 * workflow any more, and calls `onStuck` if the workflow gets stuck before.
 */
export type RecordGroup = (
  group: Held[],
  after: string | undefined,
  onStuck: () => void,
) => Promise<void>;

// A payload holds 2 MB, and formatting can double text that does not compress.
export const MAX_GROUP_BYTES = 768 * 1024;
// One group is formatted and signed while the other is written.
const GROUPS_IN_FLIGHT = 2;
// A group costs the servers about as much as 200 events, and immudb 7 KB of disk.
const MAX_LINGERING_EVENTS = 64;

/** A burst waits for nothing, and a steady load gets two groups a second. */
export const newBucket = () => new TokenBucket(64, 500);

export class Lane {
  private readonly waiting: Held[] = [];
  private waitingBytes = 0;
  private open = 0;
  /** The last event of each open group that is not stuck. */
  private readonly working = new Set<Held>();
  private closed = false;
  private awaitsSlot = false;
  /** Its last group got stuck, so the next must not take another board's slot. */
  private stalled = false;
  private linger?: NodeJS.Timeout;

  constructor(
    private readonly settings: BridgeSettings,
    private readonly slots: Semaphore,
    private readonly record: RecordGroup,
    private readonly onIdle: () => void,
    private bucket?: TokenBucket,
  ) {}

  get oldestReceivedAt(): number | undefined {
    return this.waiting[0]?.delivery.receivedAt;
  }

  add(held: Held): void {
    this.waiting.push(held);
    this.waitingBytes += held.bytes;
    this.pump();
  }

  /** Lets no group linger any more. */
  hurry(): void {
    this.bucket = undefined;
    this.pump();
  }

  /** Starts no more groups. The broker redelivers what was waiting. */
  close(): void {
    this.closed = true;
    clearTimeout(this.linger);
  }

  private pump(): void {
    while (!this.closed && !this.awaitsSlot && this.mayStart()) {
      if (this.stalled || this.settings.maxBatch === 1) {
        this.launch(() => undefined);
        continue;
      }
      this.awaitsSlot = true;
      this.slots.acquire((release) => {
        this.awaitsSlot = false;
        if (this.closed) return release();
        this.launch(release);
        this.pump();
      });
    }
    if (this.open === 0 && this.waiting.length === 0) this.onIdle();
  }

  private mayStart(): boolean {
    const { maxBatch, maxParallel } = this.settings;
    if (this.waiting.length === 0) return false;
    const isFull =
      this.waiting.length >= maxBatch || this.waitingBytes >= MAX_GROUP_BYTES;
    const limit = maxBatch === 1 ? maxParallel : GROUPS_IN_FLIGHT;
    if (isFull) return this.open === 0 || this.working.size < limit;
    return this.open === 0 && !this.lingers();
  }

  private lingers(): boolean {
    const waitMs = this.bucket?.waitMs ?? 0;
    if (waitMs === 0 || this.waiting.length >= MAX_LINGERING_EVENTS)
      return false;
    this.linger ??= setTimeout(() => {
      this.linger = undefined;
      this.pump();
    }, waitMs);
    return true;
  }

  private takeGroup(): Held[] {
    let count = 0;
    let bytes = 0;
    for (const held of this.waiting) {
      const overflows = count > 0 && bytes + held.bytes > MAX_GROUP_BYTES;
      if (overflows || count === this.settings.maxBatch) break;
      count++;
      bytes += held.bytes;
    }
    this.waitingBytes -= bytes;
    return this.waiting.splice(0, count);
  }

  private launch(release: () => void): void {
    clearTimeout(this.linger);
    this.linger = undefined;
    this.bucket?.take();
    const group = this.takeGroup();
    const last = group[group.length - 1] as Held;
    const predecessor =
      this.settings.maxBatch > 1 ? [...this.working].at(-1) : undefined;
    this.open++;
    this.working.add(last);
    const stopWorking = (stuck: boolean) => {
      if (this.working.delete(last)) this.stalled = stuck;
      release();
      this.pump();
    };
    const after = predecessor?.delivery.id;
    void this.record(group, after, () => stopWorking(true)).then(() => {
      this.open--;
      stopWorking(false);
    });
  }
}
