import { Gauge, type Registry } from 'prom-client';
import { isOpen, type Alarm } from '../../board-index/incidents/alarm.ts';
import { describeDoubt } from '../../board-index/incidents/describe.ts';
import type { Observation } from '../../operations/reconcile/report.ts';
import { INCIDENT_KINDS } from '../../board-index/incidents/incident.ts';
import { ALL_BOARDS, type AlarmUpdate } from './watch-boards.ts';

type Watched = NonNullable<AlarmUpdate[1]>;

/** An alarm that is older than this says nothing about now. */
const STALE_MS = 30_000;

/** Labels are the ledger's boards and our kinds, never a name from an event. */
export class AlarmGauges {
  private readonly alarms = new Map<string, { alarm: Watched; at: number }>();

  constructor(registry: Registry) {
    const boards = () => this.boards();
    this.set(ALL_BOARDS, { state: 'behind', incidents: [] });
    new Gauge({
      name: 'electoral_log_alarm_current',
      help: "1 while all of a board's incidents are known. Without a board: while all boards are",
      labelNames: ['board'],
      registers: [registry],
      collect() {
        this.reset();
        for (const { board, isCurrent } of boards()) {
          this.set({ board }, Number(isCurrent));
        }
      },
    });
    new Gauge({
      name: 'electoral_log_open_incidents',
      help: 'Open incidents. It is absent, and never 0, while they are not known',
      labelNames: ['board', 'kind'],
      registers: [registry],
      collect() {
        this.reset();
        for (const { board, open, isCurrent } of boards()) {
          if (board === ALL_BOARDS) continue;
          for (const kind of INCIDENT_KINDS) {
            const { length } = open.filter((each) => each.kind === kind);
            if (isCurrent || length > 0) this.set({ board, kind }, length);
          }
        }
      },
    });
  }

  /** The same as the gauges, for the list of checks. It names no CA. */
  observe(): Observation[] {
    return this.boards().flatMap(
      ({ board, alarm, open, isCurrent }): Observation[] => [
        {
          check: 'incident search',
          board,
          state: isCurrent
            ? 'ok'
            : alarm.state === 'unreadable'
              ? 'failing'
              : 'unchecked',
          detail:
            describeDoubt(alarm) ?? (isCurrent ? '' : 'it was not read lately'),
        },
        {
          check: 'causes',
          board,
          state: alarm.unjoined ? 'failing' : 'ok',
          detail: alarm.unjoined ?? '',
        },
        ...open.map(({ id }) => ({
          check: 'incidents',
          board,
          state: 'failing' as const,
          detail: `${id} is open`,
        })),
      ],
    );
  }

  private boards() {
    return [...this.alarms].map(([board, { alarm, at }]) => ({
      board,
      alarm,
      open: alarm.incidents.filter(isOpen),
      isCurrent: alarm.state === 'current' && Date.now() - at < STALE_MS,
    }));
  }

  /** Returns the board's alarm before this one. */
  set(board: string, alarm: Watched | undefined): Alarm | undefined {
    const before = this.alarms.get(board)?.alarm;
    if (alarm) this.alarms.set(board, { alarm, at: Date.now() });
    else this.alarms.delete(board);
    return before;
  }
}
