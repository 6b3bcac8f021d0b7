import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import * as fc from 'fast-check';
import iconv from 'iconv-lite';
import { verifyStream } from '../../audit/index.ts';
import { toReadableWriter } from '../../audit/exports/write.ts';
import * as names from '../../diagnosis/certificates/readable-name.ts';
import { InputError } from '../../core/input/errors.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import {
  checkpointOver,
  findingsOf,
  loginRow,
  loginRows,
  pinned,
  toCsv,
  toJsonLines,
  verifyText,
} from './support.ts';

const seeded = { seed: 1252, numRuns: 150 };
const sample = vectors.export_csv['2026'];
const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom(...'",;\t\r\n\\ =+-@\ufeff\u2028{[añ') }),
);

/** The CSV of one row, with one cell saved otherwise. */
function withCell(row, column, change) {
  const [record] = parse(toCsv([row]), { columns: true });
  const changed = { ...record, [column]: change(record[column]) };
  return stringify([changed], { header: true });
}

describe('an export that was saved again', () => {
  it('as Windows-1252 is neither passed nor accused', async () => {
    await expect(
      verifyStream([iconv.encode(sample, 'windows-1252')], pinned),
    ).rejects.toThrow(/is not UTF-8 text: save it as UTF-8/);
  });

  it('verifies like a clean one', async () => {
    const [header, ...records] = parse(sample, { to: 6 });
    const clean = await verifyText(stringify([header, ...records]), pinned);
    expect(clean).toMatchObject({ ok: true, row_count: 5 });
    const ways = fc.record({
      encoding: fc.constantFrom('utf8', 'utf16le', 'utf16be'),
      addBOM: fc.boolean(),
      delimiter: fc.constantFrom(',', ';', '\t'),
      record_delimiter: fc.constantFrom('\n', '\r\n', '\r', '\r\n\r\n'),
      quoted: fc.boolean(),
      title: fc.constantFrom('', '\n', 'Electoral log, "March"\n\n', 'sep=;\n'),
      toHeading: fc.constantFrom(String, (name) =>
        name.toUpperCase().replace('_', ' '),
      ),
      order: fc.shuffledSubarray([0, 1, 2, 3, 4, 5, 6, 7, 8], { minLength: 9 }),
    });
    await fc.assert(
      fc.property(ways, async (way) => {
        const { encoding, addBOM, title, toHeading, order, ...csv } = way;
        const table = [header.map(toHeading), [], ...records, header, []].map(
          (cells) => order.map((at) => cells[at] ?? ''),
        );
        const text = title + stringify(table, csv);
        const bytes = iconv.encode(text, encoding, {
          addBOM: addBOM || encoding !== 'utf8',
        });
        expect(await verifyStream([bytes], pinned)).toEqual(clean);
      }),
      seeded,
    );
  });

  it.each([
    ['statement_timestamp', {}, () => '1.77244E+09', /reformatted this number/],
    ['statement_timestamp', {}, () => '1,772,442,007', /reformatted/],
    ['id', {}, () => '1,00', /reformatted/],
    ['username', { username: '00123' }, () => '123', /reformatted/],
    ['username', { username: '12345678E9' }, () => '1,23E+16', /reformatted/],
    [
      'user_id',
      { userId: '1234567890123456789' },
      () => '1234567890123450000',
      /reformatted/,
    ],
    ['username', { username: '3-4' }, () => '04-Mar', /for a date/],
    ['username', { username: '=ana' }, () => '#NAME?', /for a formula/],
    ['username', { username: 'true' }, () => 'TRUE', /for a truth value/],
    ['username', { username: ' ana' }, () => 'ana', /spaces/],
    ['username', { username: 'é' }, (cell) => cell.normalize('NFD'), /Unicode/],
    ['message', {}, (cell) => cell.replaceAll(' ', '\u00a0'), /no-break/],
    ['username', { username: 'Łukasz' }, () => '?ukasz', /encoding/],
    [
      'message',
      { body: 'Peña' },
      (cell) => iconv.decode(Buffer.from(cell), 'windows-1252'),
      /encoding/,
    ],
    ...['message', 'data'].map((column) => [
      column,
      { body: 'x'.repeat(40_000) },
      (cell) => cell.slice(0, 32_767),
      /cut this long cell/,
    ]),
  ])('names the cause of a mangled %s (%#)', async (...given) => {
    const [column, event, change, cause] = given;
    const result = verifyText(withCell(loginRow(1, event), column, change));
    await expect(result).rejects.toThrow(cause);
    await expect(result).rejects.toThrow(/^line 2 of the export: /);
  });

  it.each([
    ['00123', '124'],
    ['inés', 'ines'],
    ['ana.1', 'ana.2'],
    ['1.5', '1.6'],
  ])('does not excuse %s becoming %s', async (username, changed) => {
    const csv = withCell(loginRow(1, { username }), 'username', () => changed);
    expect(findingsOf(await verifyText(csv))).toEqual(['column-mismatch 1']);
  });
});

describe('a file that cannot be verified', () => {
  const readable = toReadableWriter(names);
  it.each([
    [
      'id,created,statement_timestamp,statement_kind,event_type,log_type,description,message,user_id\n',
      /9\.2's log report.*election event export/,
    ],
    [readable.header, /readable export/],
    ['{"id":1,"type":"LOGIN","workflow_id":null}\n', /search --json/],
    ['[\n {"id": 1}\n]', /JSON array/],
    [`{"id":${'['.repeat(100_000)}`, /not a row as one JSON object/],
    [sample.replace(',data,', ',bytes,'), /no column data/],
    [sample.slice(0, 500), /line 2 .* cut off/],
    [`${sample}Total\n`, /not a row|no export holds that/],
    [toJsonLines(loginRows(2)).slice(0, -9), /line 2 .* cut off/],
    [stringify(sample.split('\n').map((line) => [line])), /in one cell/],
    [gzipSync(sample), /gzip/],
    ['PK\x03\x04', /ZIP/],
    ['words\n'.repeat(30) + sample, /first 20 lines/],
    ['\n\n', /is empty/],
  ])('is refused with the reason (%#)', async (text, reason) => {
    await expect(verifyText(text)).rejects.toThrow(reason);
  });

  it('is refused once a line passes the limit, however long it goes on', async () => {
    function* endless() {
      for (;;) yield Buffer.alloc(2 ** 20, 'a');
    }
    await expect(verifyStream(endless())).rejects.toThrow(/than the limit/);
  });
});

describe.each([
  ['archive CSV', toCsv],
  ['JSON Lines', toJsonLines],
])('%s', (_, toText) => {
  it("carries any user's text", () =>
    fc.assert(
      fc.property(anyText, anyText, async (body, username) => {
        const text = toText([loginRow(1, { body, username }), loginRow(2)]);
        expect(await verifyText(text, pinned)).toMatchObject({
          findings: [],
          row_count: 2,
        });
      }),
      { ...seeded, numRuns: 400 },
    ));

  it('gives a report or an InputError after any edit', () => {
    const rows = loginRows(2);
    const text = toText(rows);
    const options = { ...pinned, checkpoint: checkpointOver(rows) };
    const edit = fc.tuple(fc.nat(text.length), fc.nat(9), anyText);
    return fc.assert(
      fc.property(edit, async ([at, cut, put]) => {
        const edited = text.slice(0, at) + put + text.slice(at + cut);
        await verifyText(edited, options).then(
          (report) => expect(report.ok).toBe(report.findings.length === 0),
          (error) => expect(error).toBeInstanceOf(InputError),
        );
      }),
      { ...seeded, numRuns: 400 },
    );
  });
});

it('writes no readable cell that a spreadsheet could run', async () => {
  const writer = toReadableWriter(names);
  await fc.assert(
    fc.property(anyText, (text) => {
      const body = `voter_cert_subject_dn=${text} ca_cert_issuer_cn=${text}`;
      const csv = writer.format([
        loginRow(1, { body, username: text }),
        loginRow(2, { body: text, type: text }),
      ]);
      const cells = [...parse(csv).flat(), ...csv.split(/[;\t\r\n]/)];
      expect(cells.filter((cell) => /^[\s"]*[=+\-@]/.test(cell))).toEqual([]);
    }),
    { ...seeded, numRuns: 400 },
  );
});
