import { hash } from 'node:crypto';
import { HOUR_MS } from '../counts.ts';
import { gotPast, owns, type Fault } from './fault.ts';
import type { Ending, Incident } from './incident.ts';
import type { Hit } from './series.ts';
import { OTHER_CAS, SILENCE, type DetectorState } from './state.ts';
import {
  countHit,
  noteHit,
  notePass,
  toIncident,
  type Tracked,
} from './tracked.ts';

const LAPSE_MS = { ca: 3 * HOUR_MS, surge: 3 * HOUR_MS, silence: 12 * HOUR_MS };

type Opening = Pick<Incident, 'kind' | 'start' | 'raisedAt'> &
  Partial<Incident>;

/** Opens and ends incidents, and collects what must be stored about them. */
export class OpenIncidents {
  readonly ended: Incident[] = [];
  /** By a failure's row, the id of its incident. */
  readonly owned = new Map<number, string>();

  constructor(private readonly open: DetectorState['open']) {}

  raise(key: string, opening: Opening, fault?: Fault, usualShare = 0): Tracked {
    const { kind, start } = opening;
    const idOf = (name: string) =>
      `${kind}-${hash('sha256', `${name} ${start}`).slice(0, 10)}`;
    // Two faults of one CA can begin in the same second.
    const id = this.open[idOf(key)]
      ? idOf(`${key} ${fault?.outcome} ${fault?.cause}`)
      : idOf(key);
    // Failures that began before a silence was raised are the reason for it.
    const silence = this.open[SILENCE]?.incident;
    if (
      silence &&
      !opening.isCaUnproven &&
      start >= silence.start &&
      start < silence.raisedAt
    ) {
      delete this.open[SILENCE];
    }
    const incident: Incident = {
      id,
      ca: null,
      isCaUnproven: false,
      end: null,
      ending: null,
      voters: 0,
      gotIn: 0,
      lockedOut: 0,
      attempts: 0,
      namelessAttempts: 0,
      logins: 0,
      reason: null,
      usualPerMinute: null,
      caChange: null,
      ...opening,
    };
    const lastHit = opening.raisedAt;
    const tracked = {
      incident,
      fault,
      usualShare,
      lastHit,
      causes: {},
      hits: 0,
    };
    return (this.open[key === SILENCE || key === OTHER_CAS ? key : id] =
      tracked);
  }

  /** One that names the CA comes before one that hits all. */
  ownerOf(hit: Hit): Tracked | undefined {
    const owners = Object.values(this.open).filter(
      ({ fault }) => fault && owns(fault, hit),
    );
    return owners.find(({ fault }) => fault?.cas) ?? owners[0];
  }

  add(tracked: Tracked, hit: Hit, isRepeat = false): void {
    for (const sure of noteHit(tracked, hit, isRepeat)) {
      countHit(tracked, sure);
      if (sure.voter !== null) this.owned.set(sure.row, tracked.incident.id);
    }
  }

  /** Counts an attempt for each incident whose fault it got past. */
  notePasses(attempt: Hit): void {
    for (const [key, tracked] of Object.entries(this.open)) {
      if (!tracked.fault || !gotPast(tracked.fault, attempt)) continue;
      const end = notePass(tracked, attempt.time);
      if (end !== undefined) this.end(key, end, 'recovered');
    }
  }

  end(key: string, end: number, ending: Ending): void {
    const tracked = this.open[key];
    if (!tracked) return;
    delete this.open[key];
    Object.assign(tracked.incident, { end, ending });
    this.ended.push(toIncident(tracked));
  }

  endLapsed(now: number): void {
    for (const [key, { incident, lastHit }] of Object.entries(this.open)) {
      const due = lastHit + LAPSE_MS[incident.kind];
      if (due > now) continue;
      this.end(key, incident.kind === 'silence' ? due : lastHit, 'lapsed');
    }
  }

  list(): Incident[] {
    return Object.values(this.open).map(toIncident);
  }
}
