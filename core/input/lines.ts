import { InputError } from './errors.ts';
import { fileLabel, MEBIBYTE, streamBytes } from './files.ts';
import { decodeChunks, type Chunks, type DecodeOptions } from './text.ts';

export interface Line {
  /** Counted from 1, blank lines included. */
  number: number;
  text: string;
}

export interface LineOptions extends Pick<DecodeOptions, 'replaceInvalid'> {
  /** The longest line. Each UTF-16 code unit counts as one byte. Default: 1 MiB. */
  maxLineBytes?: number;
  /** Throw an `InputError` at a longer line (default), or keep its start. */
  longLines?: 'refuse' | 'cut';
}

const LINE_END = /\r\n?|\n/;

/** Streams the lines of a user's file, or of standard input for `-`. */
export function readLines(
  path: string,
  options: LineOptions = {},
): AsyncGenerator<Line> {
  return splitLines(streamBytes(path), fileLabel(path), options);
}

/** Splits text into lines at any line end, in constant memory. `label` names the text in messages. */
export async function* splitLines(
  chunks: Chunks,
  label: string,
  options: LineOptions = {},
): AsyncGenerator<Line> {
  let number = 1;
  for await (const batch of splitLineBatches(
    decodeChunks(chunks, { ...options, label }),
    label,
    options,
  )) {
    for (const text of batch) yield { number: number++, text };
  }
}

/** As `splitLines`, but for decoded text and a chunk's lines at a time, which is several times faster. */
export async function* splitLineBatches(
  texts: AsyncIterable<string>,
  label: string,
  { maxLineBytes = MEBIBYTE, longLines = 'refuse' }: LineOptions = {},
): AsyncGenerator<string[]> {
  let count = 0;
  let pending = '';
  let afterCarriageReturn = false;

  for await (const text of texts) {
    if (text === '') continue;
    const start = afterCarriageReturn && text.startsWith('\n') ? 1 : 0;
    const pieces = text
      .slice(start)
      .split(text.includes('\r') ? LINE_END : '\n');
    afterCarriageReturn = text.endsWith('\r');

    const lines: string[] = [];
    for (const piece of pieces) {
      const room = maxLineBytes - pending.length;
      if (piece.length > room && longLines === 'refuse') {
        yield lines;
        throw new InputError(
          `line ${count + lines.length + 1} of ${label} is longer than the limit of ${maxLineBytes} bytes`,
        );
      }
      pending += piece.slice(0, room);
      if (lines.length === pieces.length - 1) break;
      lines.push(stripByteOrderMark(pending));
      pending = '';
    }
    count += lines.length;
    yield lines;
  }
  const text = stripByteOrderMark(pending);
  if (text) yield [text];
}

/** Files that were joined have byte-order marks inside. */
function stripByteOrderMark(line: string): string {
  return line.startsWith('\ufeff') ? line.slice(1) : line;
}
