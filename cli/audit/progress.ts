import { SingleBar } from 'cli-progress';
import type { VerifyProgress } from '../../audit/verify/report.ts';
import { getCommandContext } from '../../core/input/command-context.ts';

/** A bar on standard error. It draws nothing unless that is a terminal. */
export class ProgressBar {
  private bar: SingleBar | undefined;

  constructor(private readonly label: string) {}

  readonly update = ({ done, total }: VerifyProgress): void => {
    if (!getCommandContext().stderr.isTTY) return;
    const read = Math.round(done / 2 ** 20);
    if (this.bar) {
      this.bar.update(done, { read });
      return;
    }
    this.bar = new SingleBar({
      format:
        total === undefined
          ? `${this.label} {read} MiB, {duration_formatted}`
          : `${this.label} [{bar}] {percentage}%, {eta_formatted} left`,
      etaBuffer: 1000,
      clearOnComplete: true,
      // Otherwise Ctrl-C would leave the terminal without line wrapping.
      linewrap: true,
    });
    this.bar.start(total ?? Infinity, done, { read });
  };

  /** Frees the line for other output. The next update draws the bar again. */
  clear(): void {
    this.bar?.stop();
    this.bar = undefined;
  }

  [Symbol.dispose](): void {
    this.clear();
  }
}
