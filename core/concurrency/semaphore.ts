/** Gives the permits back. A second call does nothing. */
export type Release = () => void;

/**
 * A fair, weighted semaphore: first come, first served.
 *
 * It differs from the libraries' in two ways that its users rely on. A free
 * permit is granted synchronously, so a lane can start a group before the next
 * delivery joins it. And a request is granted while any permit is free, so one
 * that is heavier than the whole capacity still runs.
 */
export class Semaphore {
  private used = 0;
  private readonly waiting: {
    weight: number;
    onAcquired: (release: Release) => void;
  }[] = [];

  constructor(private readonly capacity: number) {}

  acquire(onAcquired: (release: Release) => void, weight = 1): void {
    this.waiting.push({ weight, onAcquired });
    this.grant();
  }

  /** Holds `weight` permits for as long as the work takes. */
  async run<T>(weight: number, work: () => Promise<T>): Promise<T> {
    const release = await new Promise<Release>((resolve) =>
      this.acquire(resolve, weight),
    );
    try {
      return await work();
    } finally {
      release();
    }
  }

  private grant(): void {
    while (this.used < this.capacity) {
      const next = this.waiting.shift();
      if (!next) return;
      let held = next.weight;
      this.used += held;
      next.onAcquired(() => {
        this.used -= held;
        held = 0;
        this.grant();
      });
    }
  }
}
