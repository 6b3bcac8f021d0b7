import type { Logger } from '../clients/logger.ts';
import type { Metrics } from '../clients/metrics.ts';
import { messageOf } from '../core/input/errors.ts';
import type { Observation } from '../operations/reconcile/report.ts';

const IDS_LOGGED = 10;
const MINUTE_MS = 60_000;

/**
 * Faults that a worker meets at work. Each is counted, logged, and kept for the
 * list of checks for as long as its alert fires.
 */
export class Observations {
  private readonly latest = new Map<string, Observation>();

  constructor(
    private readonly metrics: Metrics,
    private readonly logger: Logger,
  ) {}

  list(): Observation[] {
    const running = { check: 'worker', board: '', detail: 'running' };
    return [{ ...running, state: 'ok' }, ...this.latest.values()];
  }

  readonly onUnsealed = (board: string, rowIds: number[]): void => {
    this.metrics.unsealed.inc({ board }, rowIds.length);
    if (rowIds.length === 0) return;
    this.logger.error(
      { board, count: rowIds.length, rows: rowIds.slice(0, IDS_LOGGED) },
      'rows have no seal: Windmill or a forger wrote them. Run `verify --board`',
    );
    this.keep(
      'unsealed rows',
      board,
      `rows have no seal, such as row ${rowIds[0]}`,
      60,
    );
  };

  readonly onFailed = (board: string, error: unknown): void => {
    this.metrics.checkpointFailedAt.setToCurrentTime({ board });
    this.logger.error({ board }, `no new checkpoint: ${messageOf(error)}`);
    this.keep('checkpoint failures', board, messageOf(error), 15);
  };

  /** The cause names a CA, so it goes only into the log. */
  onUntrustedLogin(board: string, cause: string, count: number): void {
    this.metrics.untrustedLogins.inc(count);
    this.logger.warn(
      { board },
      `a login succeeded, although ${cause}: turn on Keycloak's certificate revalidation`,
    );
    this.keep(
      'untrusted logins',
      board,
      'a login from a CA outside the bundle succeeded',
      15,
    );
  }

  private keep(check: string, board: string, what: string, minutes: number) {
    const detail = `${what} (${new Date().toISOString()})`;
    const until = Date.now() + minutes * MINUTE_MS;
    this.latest.set(`${check} ${board}`, {
      check,
      state: 'failing',
      board,
      detail,
      until,
    });
  }
}
