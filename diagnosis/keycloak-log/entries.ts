// Turns lines into entries. In the text format an error goes on over several
// lines, and the lines of several containers can alternate.

import { CAUSED_BY, keep, parseEntry, type LogEntry } from './entry.ts';
import { stripPrefix, withoutPrefix } from './prefixes.ts';
import {
  QuotedMessage,
  singleCopy,
  type NumberedLine,
} from './quoted-message.ts';
import { mayGoOn } from './refusals.ts';

const MAX_LINE_LENGTH = 1024 * 1024;
const MAX_CAUSE_LENGTH = 2000;
const MAX_ESCAPED_HEAD = 8000;
const MAX_SOURCES = 32;
const LOOKS_LIKE_A_FAILURE =
  /[Tt]ype\W{1,9}LOGIN_ERROR|\b(?:ERROR|[Ee]rror)\b.{0,300}X509\w*(?:Authenticator|Username)|\bERROR\b.{0,300}\borg\.keycloak\./;
// rsyslog writes an error and its trace on one line, with #012 for each line break.
const ESCAPED_TRACE = /^[^[]* ERROR .*#012#011at /;

export class EntryReader {
  /** By source: the error that a `Caused by` would belong to, and a split line. */
  private readonly open = new Map<string, LogEntry>();
  private readonly partial = new Map<string, NumberedLine>();
  private quote?: QuotedMessage;

  /** `onUnread` gets each line that is no entry, but looks like an event or an error. */
  constructor(
    private readonly onEntry: (entry: LogEntry) => void,
    private readonly onUnread?: (line: number) => void,
  ) {}

  /** The first line that is not yet part of an entry that was handed on. */
  get firstHeldLine(): number {
    return Math.min(
      this.quote?.entry.line ?? Infinity,
      ...[...this.open.values()].map(({ line }) => line),
      ...[...this.partial.values()].map(({ number }) => number),
    );
  }

  push(raw: string, number: number): void {
    // Most lines are stack frames.
    if (!this.quote && raw.startsWith('\t')) return;
    // If the log has no prefixes, a quoted line that seems to have one is all text.
    const first = this.quote?.first;
    const isBare = first?.prefix === '' && !first.wrapped;
    const { prefix, source, text, wrapped, partial } = isBare
      ? withoutPrefix(raw)
      : stripPrefix(raw);
    const start = this.partial.get(source);
    const line = start
      ? { ...start, text: (start.text + text).slice(0, MAX_LINE_LENGTH) }
      : { prefix, source, text, wrapped, number };
    if (start) this.partial.delete(source);
    if (partial && this.partial.size < MAX_SOURCES)
      this.partial.set(source, line);
    else if (wrapped && line.text.includes('\n')) this.routeEach(line, /\r?\n/);
    else if (prefix && ESCAPED_TRACE.test(text.slice(0, MAX_ESCAPED_HEAD)))
      this.routeEach(line, /#012/);
    else this.route(line);
  }

  /** Hands on the entries that start at or before `throughLine`. */
  flush(throughLine: number): void {
    if (this.quote && this.quote.entry.line <= throughLine) {
      this.abandon(this.quote);
    }
    for (const [source, line] of this.partial) {
      if (line.number > throughLine) continue;
      this.partial.delete(source);
      this.read(line, false);
    }
    for (const [source, { line }] of this.open) {
      if (line <= throughLine) this.close(source);
    }
  }

  private read(line: NumberedLine, mayQuote: boolean): void {
    const { source, text, number } = line;
    if (text.startsWith(CAUSED_BY)) {
      const error = this.open.get(source);
      if (error)
        error.rootCause = keep(
          text.slice(CAUSED_BY.length).trimEnd(),
          MAX_CAUSE_LENGTH,
        );
      return;
    }
    const entry = parseEntry(text, source, number);
    if (!entry) {
      if (LOOKS_LIKE_A_FAILURE.test(line.prefix + text))
        this.onUnread?.(number);
      return;
    }
    this.close(source);
    if (entry.level !== 'ERROR' || text.startsWith('{'))
      return this.onEntry(entry);

    const [oldest] = this.open.keys();
    if (oldest !== undefined && this.open.size >= MAX_SOURCES)
      this.close(oldest);
    this.open.set(source, entry);
    const message = singleCopy(entry.message);
    if (message !== undefined) entry.message = message;
    else if (mayQuote && mayGoOn(entry)) {
      this.quote = new QuotedMessage(entry, line);
      this.settle(this.quote);
    }
  }

  private routeEach(line: NumberedLine, lineBreak: RegExp): void {
    for (const text of line.text.split(lineBreak))
      this.route({ ...line, text });
  }

  private route(line: NumberedLine): void {
    if (!this.quote) return this.read(line, true);
    this.quote.add(line);
    this.settle(this.quote);
  }

  private settle(quote: QuotedMessage): void {
    if (quote.message !== undefined) {
      quote.entry.message = quote.message;
      this.quote = undefined;
      for (const other of quote.lines)
        if (!quote.owns(other)) this.route(other);
    } else if (quote.isTooLong) this.abandon(quote);
  }

  /** The message never ended, as in a format without exceptions: its lines are entries after all. */
  private abandon({ lines }: QuotedMessage): void {
    this.quote = undefined;
    for (const line of lines) this.read(line, false);
  }

  private close(source: string): void {
    const entry = this.open.get(source);
    if (!entry) return;
    this.open.delete(source);
    this.onEntry(entry);
  }
}
