import { HOUR_MS } from '../../board-index/counts.ts';
import {
  hasEveryStoredRow,
  isOpen,
  type Alarm,
} from '../../board-index/incidents/alarm.ts';
import type { Incident } from '../../board-index/incidents/incident.ts';

/** `withdrawn`: later rows showed that it was no incident, or another one. */
export interface Change {
  event: 'opened' | 'ended' | 'withdrawn';
  incident: Incident;
}

const changeTo = (incident: Incident): Change => ({
  event: isOpen(incident) ? 'opened' : 'ended',
  incident,
});

/** Finds what has changed between one board's alarms. A change counts once two in a row agree. */
export class IncidentChanges {
  private readonly told = new Map<string, Change>();
  private previous = new Set<string>();
  // A restart may have missed an ending, and so repeats those of the last hour.
  private readonly since = Date.now() - HOUR_MS;

  after(alarm: Alarm): Change[] {
    const { state, incidents } = alarm;
    // An index that is being filled knows only the past.
    if (!hasEveryStoredRow(alarm)) return [];
    // Rows that are still to come, or to count, may bring an incident back.
    const mayWithdraw = state === 'current' || state === 'unjudged';
    const ids = new Set(incidents.map(({ id }) => id));
    const withdrawn = [...this.told.values()]
      .filter(
        ({ event, incident }) =>
          mayWithdraw && event === 'opened' && !ids.has(incident.id),
      )
      .map(({ incident }): Change => ({ event: 'withdrawn', incident }));
    const changes = [...withdrawn, ...incidents.map(changeTo)].filter(
      ({ event, incident: { id, end } }) => {
        const told = this.told.get(id);
        return told ? told.event !== event : (end ?? Infinity) > this.since;
      },
    );
    const keyOf = ({ event, incident }: Change) => `${event} ${incident.id}`;
    const agreed = changes.filter((change) => this.previous.has(keyOf(change)));
    this.previous = new Set(changes.map(keyOf));
    for (const change of agreed) this.told.set(change.incident.id, change);
    return agreed;
  }
}
