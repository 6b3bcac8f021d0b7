// Some errors quote the voter's certificate, line breaks included, so in the text
// format a line can look like an entry and be none. Java prints such a message
// twice, as `<message>: <class>: <message>`, which shows where it really ends.

import type { LogEntry } from './entry.ts';
import type { BareLine } from './prefixes.ts';

export type NumberedLine = BareLine & { number: number };

const SEPARATOR = ': java.security.GeneralSecurityException: ';
// Room for a certificate of nothing but line breaks, each with a container's prefix.
const MAX_HELD_CHARACTERS = 4 * 1024 * 1024;
const LINE_COST = 32;

// Prefixes and editors change the white space at both ends of a line.
const squeeze = (text: string) => text.replace(/\s+/g, '');

/** The message, if `text` is its two copies. */
export function singleCopy(
  text: string,
  separator = SEPARATOR,
): string | undefined {
  const length = (text.length - separator.length) >> 1;
  if (!text.startsWith(separator, length)) return undefined;
  const message = text.slice(0, length);
  return text.slice(length + separator.length) === message
    ? message
    : undefined;
}

/** An error whose message may not have ended, and the lines that came since. */
export class QuotedMessage {
  readonly lines: NumberedLine[] = [];
  /** Set once the second copy is whole. */
  message?: string;

  private readonly prefix: RegExp;
  private text = '';
  private squeezed = '';
  private heldCharacters = 0;
  /** For each separator: the squeezed length of two copies, and where the first ends. */
  private readonly ends = new Map<number, number>();

  constructor(
    readonly entry: LogEntry,
    readonly first: BareLine,
  ) {
    // Quoted text can look like more prefix, so only the first line's words come off.
    const words = first.prefix.split(' ').filter(Boolean).length;
    this.prefix = new RegExp(`^(?: *\\S+(?= |$)){${words}} ?`);
    this.append(entry.message);
  }

  get isTooLong(): boolean {
    return this.heldCharacters > MAX_HELD_CHARACTERS;
  }

  owns({ source }: NumberedLine): boolean {
    return source.startsWith(this.first.source);
  }

  add(line: NumberedLine): void {
    const whole = line.prefix + line.text;
    this.lines.push(line);
    this.heldCharacters += whole.length + LINE_COST;
    if (!this.owns(line)) return;
    this.append(
      `\n${this.first.prefix ? whole.replace(this.prefix, '') : whole}`,
    );
  }

  private append(part: string): void {
    const separator = squeeze(SEPARATOR);
    for (const [index, piece] of part.split(SEPARATOR).entries()) {
      if (index > 0) {
        this.ends.set(
          2 * this.squeezed.length + separator.length,
          this.text.length,
        );
        this.text += SEPARATOR;
        this.squeezed += separator;
      }
      this.text += piece;
      this.squeezed += squeeze(piece);
    }
    const end = this.ends.get(this.squeezed.length);
    if (
      end !== undefined &&
      singleCopy(this.squeezed, separator) !== undefined
    ) {
      this.message = this.text.slice(0, end);
    }
  }
}
