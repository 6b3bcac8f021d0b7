import { withTimeout } from '../../core/concurrency/waiting.ts';
import { messageOf } from '../../core/input/errors.ts';

export const DEADLINE_MS = 10_000;

export interface Finding {
  check: string;
  state: 'ok' | 'failing' | 'unchecked';
  /** How much it matters: only `failed` makes `doctor` exit 1. */
  status: 'ok' | 'warning' | 'failed';
  /** The cause, or what was found in order. */
  detail: string;
  fix?: string;
  /** The id of its entry in the list of checks. */
  id?: string;
  board?: string;
  witness?: string;
  /** For gauges and tiles: how many, and since when in Unix milliseconds. */
  count?: number;
  since?: number;
  /** Its lines in `recover --json`. */
  records?: object[];
}

export const ok = (check: string, detail: string): Finding => ({
  check,
  state: 'ok',
  status: 'ok',
  detail,
});

export const warning = (
  check: string,
  detail: string,
  fix: string,
): Finding => ({ check, state: 'failing', status: 'warning', detail, fix });

export const failed = (
  check: string,
  cause: unknown,
  fix: string,
): Finding => ({
  check,
  state: 'failing',
  status: 'failed',
  detail: messageOf((cause as Error).cause ?? cause),
  fix,
});

/**
 * Runs one check, and turns its error into a failure with this fix. A check that
 * gets no answer by its deadline fails too, though its work is not cancelled.
 */
export async function attempt(
  check: string,
  fix: string,
  run: () => Promise<string | Finding>,
  deadlineMs = DEADLINE_MS,
): Promise<Finding> {
  try {
    const result = await withTimeout(
      run(),
      deadlineMs,
      `no answer within ${deadlineMs / 1000} s`,
    );
    return typeof result === 'string' ? ok(check, result) : result;
  } catch (error) {
    return failed(check, error, fix);
  }
}

/** What the findings of one check count. An unfinished check can prove a fault, but never that there is none. */
export function countOf(findings: Finding[], id: string): number {
  const own = findings.filter((finding) => finding.id === id);
  const count = own.reduce((sum, { count = 0 }) => sum + count, 0);
  return count === 0 && own.some(({ state }) => state === 'unchecked')
    ? NaN
    : count;
}
