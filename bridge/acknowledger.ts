import type { Channel, Message } from 'amqplib';

/** How long a delivery that is safe elsewhere may wait for older ones. */
const MAX_DEFERRAL_MS = 30_000;

/**
 * Acknowledges one channel's deliveries, oldest first and many at once. The
 * broker scans all older deliveries for a single one out of order, which with
 * many boards would cost more than storing it. Waiting risks only a duplicate.
 */
export class Acknowledger {
  /** The size of each unacknowledged delivery, by tag, oldest first. */
  private readonly sizes = new Map<number, number>();
  /** Since when each of them is safe elsewhere. */
  private readonly safeSince = new Map<number, number>();
  /** Of the deliveries that are still only in our memory and the broker's. */
  heldBytes = 0;

  constructor(private readonly channel: Channel) {}

  get unacknowledged(): number {
    return this.sizes.size;
  }

  /** The tag of the oldest delivery that is not yet safe elsewhere. */
  get oldestHeld(): number {
    for (const tag of this.sizes.keys())
      if (!this.safeSince.has(tag)) return tag;
    return Infinity;
  }

  hold(tag: number, bytes: number): void {
    this.sizes.set(tag, bytes);
    this.heldBytes += bytes;
  }

  /** Call it only once the deliveries are stored, in the journal, or parked. */
  release(tags: number[]): void {
    for (const tag of tags) {
      this.safeSince.set(tag, Date.now());
      this.heldBytes -= this.sizes.get(tag) ?? 0;
    }
    let last: number | undefined;
    for (const tag of this.sizes.keys()) {
      if (!this.safeSince.delete(tag)) break;
      this.sizes.delete(tag);
      last = tag;
    }
    if (last !== undefined) this.send(last, true);
  }

  /** Acknowledges, one by one, those that have waited this long. */
  flush(waitedMs = MAX_DEFERRAL_MS): void {
    for (const [tag, since] of this.safeSince) {
      if (Date.now() - since < waitedMs) break;
      this.acknowledge(tag);
    }
  }

  /** Acknowledges a released delivery now, if it is still waiting. */
  acknowledge(tag: number): void {
    if (!this.safeSince.delete(tag)) return;
    this.sizes.delete(tag);
    this.send(tag, false);
  }

  private send(deliveryTag: number, allUpTo: boolean): void {
    try {
      this.channel.ack({ fields: { deliveryTag } } as Message, allUpTo);
    } catch {
      // The channel is closing. The receipt will absorb the second delivery.
    }
  }
}
