import type { Findings } from './findings.ts';

const MAX_STEPS_KEPT = 10_000;

interface Direction {
  count: number;
  steps: [previous: number, id: number][];
}

/** An export runs oldest first or newest first. Most of its rows tell which. */
export class RowOrder {
  private previous: number | undefined;
  private readonly rising: Direction = { count: 0, steps: [] };
  private readonly falling: Direction = { count: 0, steps: [] };

  add(id: number): void {
    if (this.previous !== undefined) {
      const direction = id > this.previous ? this.rising : this.falling;
      if (direction.count++ < MAX_STEPS_KEPT) {
        direction.steps.push([this.previous, id]);
      }
    }
    this.previous = id;
  }

  finish(findings: Findings): void {
    const { rising, falling } = this;
    const { count, steps } = falling.count > rising.count ? rising : falling;
    for (const [previous, id] of steps) {
      findings.addRow(
        'out-of-order',
        id,
        `it follows row ${previous}: lines were swapped, or sorted by another column`,
      );
    }
    if (count > steps.length) {
      const message = `${count - steps.length} more rows are out of order`;
      findings.add('out-of-order', null, message);
    }
  }
}
