// Pairs the events and rows that say the same, such as a voter's retries. Their
// numbers decide how many are left over, and time only decides which.

import { NAMELESS } from './traits.ts';

/** An event or a row. Times are on Keycloak's clock. */
export interface Timed {
  id: number;
  time: number;
  name: number;
}

/** A row keeps whole seconds. */
export const ROUNDING_MS = 1_000;
/** A row may seem to precede its event by this much, since two clocks dated them. */
export const JITTER_MS = 10_000;

type OnPair<T> = (event: T, row: T) => void;

/** Both are oldest first. Returns what is left of each. */
function alignByTime<T extends Timed>(
  events: T[],
  rows: T[],
  onPair: OnPair<T>,
) {
  for (const slack of [ROUNDING_MS, JITTER_MS]) {
    const [open, leftRows]: [T[], T[]] = [[], []];
    let next = 0;
    for (const row of rows) {
      while ((events[next]?.time ?? Infinity) < row.time + slack) {
        open.push(events[next++] as T);
      }
      // The latest: an event that was lost would otherwise take its retry's row.
      const event = open.pop();
      if (event) onPair(event, row);
      else leftRows.push(row);
    }
    [events, rows] = [open.concat(events.slice(next)), leftRows];
  }
  return { events, rows };
}

const byTime = (a: Timed, b: Timed) => a.time - b.time || a.id - b.id;

/** As `alignByTime`, but first among equal names, and then where one side has none. */
export function align<T extends Timed>(
  events: T[],
  rows: T[],
  onPair: OnPair<T>,
) {
  const byName = new Map<number, { events: T[]; rows: T[] }>();
  const groupOf = ({ name }: T) => {
    const group = byName.get(name) ?? { events: [], rows: [] };
    byName.set(name, group);
    return group;
  };
  for (const event of events) groupOf(event).events.push(event);
  for (const row of rows) groupOf(row).rows.push(row);
  const left = [...byName.values()].map((group) =>
    alignByTime(group.events, group.rows, onPair),
  );
  events = left.flatMap((group) => group.events).sort(byTime);
  rows = left.flatMap((group) => group.rows).sort(byTime);
  if (events.length === 0 || rows.length === 0) return { events, rows };

  const isNamed = ({ name }: T) => name !== NAMELESS;
  const isNameless = ({ name }: T) => name === NAMELESS;
  const first = alignByTime(events, rows.filter(isNameless), onPair);
  const second = alignByTime(
    first.events.filter(isNameless),
    rows.filter(isNamed),
    onPair,
  );
  return {
    events: first.events.filter(isNamed).concat(second.events),
    rows: first.rows.concat(second.rows),
  };
}
