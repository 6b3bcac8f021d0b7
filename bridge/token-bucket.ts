/** Allows `capacity` things at once, and after that one in each `refillMs`. */
export class TokenBucket {
  private fullAt = 0;

  constructor(
    private readonly capacity: number,
    private readonly refillMs: number,
  ) {}

  /** How long until it has a token. */
  get waitMs(): number {
    const slack = (this.capacity - 1) * this.refillMs;
    return Math.max(0, this.fullAt - slack - performance.now());
  }

  /** Takes a token, if it has one. It runs up no debt. */
  take(): void {
    if (this.waitMs > 0) return;
    this.fullAt = Math.max(this.fullAt, performance.now()) + this.refillMs;
  }
}
