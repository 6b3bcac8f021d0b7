// Log viewers and `logcli` give the newest line first. Such a log is held and
// turned around; any other streams through.

import { InputError } from '../../core/input/errors.ts';
import { MEBIBYTE } from '../../core/input/files.ts';
import { createClock } from './dates.ts';
import { EntryReader } from './entries.ts';
import type { LogEntry } from './entry.ts';

export interface OrderedLines {
  lines: readonly string[];
  /** Where each stands in the file, if they were turned around. */
  numbers?: number[];
}

type Batches = AsyncIterable<readonly string[]>;

// Threads write a little out of order, so one step back proves nothing.
const CLEAR_LEAD = 5;
const MAX_PROBED_CHARACTERS = MEBIBYTE;
const MAX_HELD_CHARACTERS = 64 * MEBIBYTE;

type Start = Pick<LogEntry, 'line' | 'level' | 'process' | 'time'>;

function findEntries(lines: string[]): Start[] {
  const starts: Start[] = [];
  const reader = new EntryReader(({ line, level, process, time }) =>
    starts.push({ line, level, process, time }),
  );
  lines.forEach((line, index) => reader.push(line, index + 1));
  reader.flush(Infinity);
  return starts;
}

/** How many more steps go back in time than forward, each within one node. */
function leadOfStepsBack(lines: string[]): number {
  const clock = createClock();
  const last = new Map<string, number | undefined>();
  let lead = 0;
  for (const { process, time } of findEntries(lines)) {
    const at = clock(time);
    lead += Math.sign((last.get(process) ?? NaN) - (at ?? NaN)) || 0;
    last.set(process, at);
  }
  return lead;
}

function turnAround(lines: string[]): OrderedLines {
  const entries = findEntries(lines);
  const starts = new Set(entries.map(({ line }) => line));
  const isTrace = (line: number) => !!lines[line - 1] && !starts.has(line);
  const errors = entries.filter(({ level }) => level === 'ERROR');
  // Some viewers reverse every line, and others keep a trace below its error.
  const keepsTraces =
    errors.filter(({ line }) => isTrace(line + 1)).length >
    errors.filter(({ line }) => isTrace(line - 1)).length;
  const groups: number[][] = [];
  for (let line = 1; line <= lines.length; line++) {
    const group = keepsTraces && !starts.has(line) ? groups.at(-1) : undefined;
    if (group) group.push(line);
    else groups.push([line]);
  }
  const numbers = groups.reverse().flat();
  return { lines: numbers.map((line) => lines[line - 1] ?? ''), numbers };
}

export async function* oldestFirst(
  batches: Batches,
  label: string,
): AsyncGenerator<OrderedLines> {
  const held: string[] = [];
  let [size, probedSize, lead] = [0, 0, 0];
  let isForward = false;
  for await (const lines of batches) {
    if (isForward) {
      yield { lines };
      continue;
    }
    for (const line of lines) size += line.length + 1;
    for (const line of lines) held.push(line);
    if (size > MAX_HELD_CHARACTERS) {
      throw new InputError(
        `${label} has its newest line first, and is too large to turn around here: reverse it with tac`,
      );
    }
    if (lead >= CLEAR_LEAD || size < 2 * probedSize) continue;
    [lead, probedSize] = [leadOfStepsBack(held), size];
    isForward =
      lead <= -CLEAR_LEAD || (lead <= 0 && size > MAX_PROBED_CHARACTERS);
    if (isForward) yield { lines: held.splice(0) };
  }
  const isBackward = lead >= CLEAR_LEAD || leadOfStepsBack(held) > 0;
  yield isBackward ? turnAround(held) : { lines: held };
}
