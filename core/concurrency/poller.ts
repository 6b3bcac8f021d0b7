import { pause } from './waiting.ts';

/**
 * Waits for an iterator's next item for a limited time, and loses none.
 * `Promise.race` would leak at every poll of an iterator that stays silent.
 */
export class Poller<T> {
  private next?: Promise<IteratorResult<T>>;
  private settled = new AbortController();

  constructor(private readonly iterator: AsyncIterator<T>) {}

  async poll(ms: number): Promise<IteratorResult<T> | undefined> {
    if (!this.next) {
      const settled = (this.settled = new AbortController());
      const wake = () => settled.abort();
      this.next = this.iterator.next();
      this.next.then(wake, wake);
    }
    await pause(ms, this.settled.signal);
    if (!this.settled.signal.aborted) return undefined;
    const { next } = this;
    this.next = undefined;
    return next;
  }
}
