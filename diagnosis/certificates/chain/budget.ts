// Counted, not timed, so that one input always gets one answer.
const TOTAL = 1_000_000;
const COSTS = { signature: 2_000, step: 20, comparison: 1, byte: 0.5 };

export class BudgetSpentError extends Error {
  override name = 'BudgetSpentError';
}

/** Bounds a path search: CAs that sign each other give endless paths. */
export class Budget {
  private left = TOTAL;

  spend(work: keyof typeof COSTS, times = 1): void {
    this.left -= COSTS[work] * times;
    if (this.left < 0) throw new BudgetSpentError();
  }
}
