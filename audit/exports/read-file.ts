import { InputError } from '../../core/input/errors.ts';
import { MEBIBYTE } from '../../core/input/files.ts';
import { peek } from '../../core/input/gzip.ts';
import { splitLines, type Line } from '../../core/input/lines.ts';
import {
  CONSISTENCY_MARK,
  parseConsistencyProof,
  type ConsistencyProof,
} from '../checkpoints/consistency-proof.ts';
import { parseProof, PROOF_MARK, type Proof } from '../checkpoints/proof.ts';
import type { Page, SnapshotHead } from '../seals/snapshot.ts';
import type { AuditedRow } from '../verify/audited-row.ts';
import { parseHeader } from './csv-header.ts';
import { MAX_ROW_BYTES, MAX_TITLE_LINES } from './limits.ts';
import { readCsvRows } from './read-csv.ts';
import { readJsonRow } from './read-json-line.ts';
import { readHead, readRecord } from './sealed-export.ts';

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

type Lines = AsyncGenerator<Line, void>;

export type AuditFile =
  | { kind: 'export'; rows: AsyncIterable<AuditedRow> }
  | { kind: 'sealed'; head: SnapshotHead; records: AsyncIterable<Page> }
  | { kind: 'proof'; proof: Proof }
  | { kind: 'consistency'; proof: ConsistencyProof };

/** By the first bytes, one character for each. */
const BINARY_FORMATS: [RegExp, string][] = [
  // eslint-disable-next-line no-control-regex
  [/^PK\x03\x04/, 'a ZIP archive or a workbook: verify the CSV as exported'],
  // eslint-disable-next-line no-control-regex
  [/^\x1f\x8b/, 'compressed with gzip: unpack it first'],
  [/^\xd0\xcf/, 'an Excel workbook: verify the CSV as exported'],
  [/^%PDF/, 'a PDF, which lacks the signed bytes: verify a CSV export'],
];
const SIGNATURE_BYTES = 4;
/** By the first line. */
const OTHER_FORMATS: [RegExp, string][] = [
  [/^electoral-log\/\w+$/, 'a checkpoint: give it as --checkpoint'],
  [/^\[\s*(\{|$)/, 'a JSON array: an export has one object a line'],
];

/** Tells a file's format from its first lines, and reads on as needed. */
export async function readAuditFile(
  chunks: Chunks,
  label: string,
): Promise<AuditFile> {
  const { head, chunks: allChunks } = await peek(chunks, SIGNATURE_BYTES);
  const lines = splitLines(allChunks, label, {
    maxLineBytes: MAX_ROW_BYTES,
  }) as Lines;
  try {
    const start = head.toString('latin1', 0, SIGNATURE_BYTES);
    const binary = BINARY_FORMATS.find(([pattern]) => pattern.test(start));
    if (binary) throw new InputError(`${label} is ${binary[1]}`);
    return await recognise(lines, label);
  } catch (error) {
    await lines.return();
    throw error;
  }
}

async function recognise(lines: Lines, label: string): Promise<AuditFile> {
  let titleLines = 0;
  while (titleLines <= MAX_TITLE_LINES) {
    const { value: line } = await lines.next();
    if (!line) break;
    const text = line.text.trim();
    if (text === '') continue;
    if (text.startsWith(PROOF_MARK)) {
      const whole = await readProof(text, lines, label);
      return { kind: 'proof', proof: parseProof(whole, label) };
    }
    if (text.startsWith(CONSISTENCY_MARK)) {
      const whole = await readProof(text, lines, label);
      return {
        kind: 'consistency',
        proof: parseConsistencyProof(whole, label),
      };
    }
    if (text.startsWith('{')) {
      const head = readHead(text, `line ${line.number} of ${label}`);
      return head
        ? {
            kind: 'sealed',
            head,
            records: readJson([], lines, label, readRecord),
          }
        : { kind: 'export', rows: readJson([line], lines, label, readJsonRow) };
    }
    const other = OTHER_FORMATS.find(([pattern]) => pattern.test(text));
    if (other && titleLines === 0) {
      throw new InputError(`${label} is ${other[1]}`);
    }
    const header = parseHeader(line.text, label);
    if (header) {
      const rows = readCsvRows(lines, { ...header, line: line.number }, label);
      return { kind: 'export', rows };
    }
    titleLines++;
  }
  throw new InputError(
    titleLines === 0
      ? `${label} is empty`
      : `${label} is not an export or a proof: its first ${MAX_TITLE_LINES} lines hold no header with the columns id, statement_kind and data`,
  );
}

async function* readJson<T>(
  first: Line[],
  rest: Lines,
  label: string,
  read: (text: string, place: string) => T,
): AsyncGenerator<T> {
  const toValue = ({ text, number }: Line) =>
    read(text.trim(), `line ${number} of ${label}`);
  try {
    yield* first.map(toValue);
    for await (const line of rest) if (line.text.trim()) yield toValue(line);
  } finally {
    await rest.return();
  }
}

async function readProof(
  first: string,
  rest: AsyncIterable<Line>,
  label: string,
): Promise<string> {
  const lines = [first];
  let size = 0;
  for await (const { text } of rest) {
    size += text.length;
    if (lines.push(text) > 1000 || size > MAX_ROW_BYTES) {
      throw new InputError(
        `${label} is larger than a proof's limit of 1,000 lines and ${MAX_ROW_BYTES / MEBIBYTE} MiB`,
      );
    }
  }
  return lines.join('\n');
}
