// Lines in, failed logins out, in each node's own order. A failure waits until a
// later line shows that nothing more can join it, or until a flush.
//
// It keeps true that memory is bounded, whatever the log holds.

import type { LoggedFailure } from '../../core/events/logged-failure.ts';
import { createClock, type Clock } from './dates.ts';
import {
  awaitsPage,
  patienceMs,
  toLoggedFailure,
  type Draft,
} from './draft.ts';
import { EntryReader } from './entries.ts';
import type { LogEntry } from './entry.ts';
import { isEventLine, isUnquoted } from './event-line.ts';
import { Logins } from './logins.ts';
import { oldestFirst } from './order.ts';
import { Undelivered } from './undelivered.ts';

export interface LogReaderOptions {
  /** The zone of times that name none, such as `Europe/Madrid`. Default: UTC. */
  timeZone?: string;
}

// With more failures than this waiting, the oldest stops waiting.
const MAX_WAITING = 4000;
const NOTHING: readonly LoggedFailure[] = [];

export class KeycloakLogReader {
  /** How many lines were pushed. */
  lines = 0;
  /** How many entries had a known format. None means that this is no such log. */
  entries = 0;
  /** How many LOGIN_ERROR lines were skipped, because their values have no quotes. */
  unquotedEvents = 0;
  /** The lines that look like events or errors and were not understood, those included. */
  readonly unread = { count: 0, firstLine: Infinity };
  readonly undelivered = new Undelivered();

  private readonly clock: Clock;
  private readonly logins = new Logins();
  private readonly entryReader = new EntryReader(
    (entry) => this.add(entry),
    (line) => this.noteUnread(line),
  );
  private readonly ready: LoggedFailure[] = [];

  constructor({ timeZone }: LogReaderOptions = {}) {
    this.clock = createClock(timeZone);
  }

  /** Every failure that starts at or before this line has been returned. */
  get settledLines(): number {
    let first = Math.min(this.lines + 1, this.entryReader.firstHeldLine);
    for (const { line } of this.logins.drafts) first = Math.min(first, line);
    return first - 1;
  }

  /** Takes the next line, without its end, and returns the failures that are now whole. */
  push(line: string): readonly LoggedFailure[] {
    this.entryReader.push(line, ++this.lines);
    return this.takeReady();
  }

  /** Reads a whole log, which may have its newest line first. */
  async *readAll(
    batches: AsyncIterable<readonly string[]>,
    label: string,
  ): AsyncGenerator<readonly LoggedFailure[]> {
    for await (const { lines, numbers } of oldestFirst(batches, label)) {
      for (const [index, line] of lines.entries()) {
        this.lines++;
        this.entryReader.push(line, numbers?.[index] ?? this.lines);
      }
      yield this.takeReady();
    }
    yield this.flush();
  }

  /**
   * Stops waiting for the failures with no line after `throughLine`. At the
   * end of a log, flush all. While following one, pass what `lines` was some
   * seconds ago, which also serves a quiet node among busy ones. A failure that
   * waits for a slow page goes by `slowThroughLine`.
   */
  flush(
    throughLine = Infinity,
    slowThroughLine = throughLine,
  ): readonly LoggedFailure[] {
    this.entryReader.flush(throughLine);
    for (const draft of this.logins.drafts) {
      const through = awaitsPage(draft) ? slowThroughLine : throughLine;
      if (draft.latestLine <= through) this.finish(draft);
    }
    this.finishWhile((draft) => draft.closed === true);
    return this.takeReady();
  }

  /** Says which lines were not understood, if any. */
  describeUnread(label: string): string | undefined {
    const { count, firstLine } = this.unread;
    if (count === 0) return undefined;
    const why =
      this.unquotedEvents > 0
        ? "Event lines need their quotes, or a voter's name could pass for any field"
        : 'Give the log as Keycloak writes it';
    const what =
      count === 1
        ? `1 line of ${label} looks like an event or an error and was`
        : `${count} lines of ${label} look like events or errors and were`;
    return `${what} not understood, first at line ${firstLine}. ${why}`;
  }

  private add(entry: LogEntry): void {
    const at = this.clock(entry.time);
    if (at === undefined) {
      if (entry.level === 'ERROR' || entry.message.includes('LOGIN_ERROR'))
        this.noteUnread(entry.line);
      return;
    }
    this.entries++;
    if (isEventLine(entry) && isUnquoted(entry)) this.unquotedEvents++;
    const isRead = this.undelivered.add(entry, at);
    if (!this.logins.add(entry, at) || !isRead) this.noteUnread(entry.line);
    this.finishWhile(
      (draft) =>
        draft.closed === true ||
        this.logins.drafts.size > MAX_WAITING ||
        // Another process has another clock, and its lines may lag.
        (draft.process === entry.process &&
          at - draft.until > patienceMs(draft)),
    );
  }

  private noteUnread(line: number): void {
    this.unread.count++;
    this.unread.firstLine = Math.min(this.unread.firstLine, line);
  }

  private finishWhile(isDone: (draft: Draft) => boolean): void {
    for (const draft of this.logins.drafts) {
      if (!isDone(draft)) return;
      this.finish(draft);
    }
  }

  private finish(draft: Draft): void {
    this.logins.close(draft);
    this.logins.drafts.delete(draft);
    const failure = toLoggedFailure(draft);
    if (failure) this.ready.push(failure);
  }

  private takeReady(): readonly LoggedFailure[] {
    return this.ready.length === 0 ? NOTHING : this.ready.splice(0);
  }
}
