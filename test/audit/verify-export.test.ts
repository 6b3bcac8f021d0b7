import { parse } from 'csv-parse/sync';
import { SigningKey } from '../../core/statements/keys.ts';
import { BorshWriter } from '../../core/statements/borsh.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { boardKey, rowOfVector } from '../support/rows.ts';
import {
  checkpointOver,
  findingsOf,
  loginRow,
  loginRows,
  otherKey,
  pinned,
  toCsv,
  toJsonLines,
  verifyText,
} from './support.ts';

const userKey = SigningKey.parse(vectors.keys.user.private_der_b64);
const rows = loginRows(6);
const checkpoint = checkpointOver(rows);

/** A row of a later release, with a kind and a body that we do not know. */
function laterRow(id, key = boardKey, afterFields = Buffer.alloc(0)) {
  const statement = new BorshWriter()
    .string(vectors.election_event_id)
    .u8(40)
    .u64(rows[0].statement_timestamp)
    .bytes(Buffer.of(1, 0))
    .string('Something new.')
    .u8(41)
    .bytes(Buffer.of(0, 0, 0))
    .finish();
  const message = new BorshWriter()
    .string('')
    .bytes(key.publicKey.raw)
    .bytes(key.sign(statement))
    .bytes(key.sign(statement))
    .bytes(statement)
    .u8(0)
    .optionalString('null')
    .optionalString('unknown')
    .bytes(Buffer.of(0, 0, 0, ...afterFields))
    .finish();
  const sender_pk = key.publicKey.base64;
  return { ...rows[0], id, sender_pk, statement_kind: 'Novelty', message };
}

describe.each(['2026', '9.2'])("Sequent's %s export", (dialect) => {
  const csv = vectors.export_csv[dialect];
  const records = parse(csv, { columns: true });

  it('passes with the pinned key', async () => {
    expect(await verifyText(csv, pinned)).toMatchObject({
      ok: true,
      unchecked: [],
      board_keys: [{ pinned: true, row_count: records.length }],
    });
  });

  it('passes without it', async () => {
    expect((await verifyText(csv)).findings).toEqual([]);
  });

  it('fails on every row with another key', async () => {
    const report = await verifyText(csv, { publicKeys: [otherKey.publicKey] });
    expect(report.bad_rows).toEqual([[1, records.length]]);
  });

  it('is what we write for the same rows, byte for byte', () => {
    const stored = records.map((record) => ({
      ...record,
      message: Buffer.from(record.data, 'base64'),
    }));
    expect(toCsv(stored)).toBe(csv);
  });
});

describe.each([
  ['archive CSV', toCsv],
  ['JSON Lines', toJsonLines],
])('verifying %s', (_, toText) => {
  const check = async (some, options = pinned) =>
    findingsOf(await verifyText(toText(some), options));
  const covered = { ...pinned, checkpoint };

  it('passes every variant and queue row of both dialects', async () => {
    const all = [...vectors.variants, ...vectors.queue.flatMap((q) => q.rows)];
    const stored = all.map((vector, index) => ({
      id: index + 1,
      ...rowOfVector(vector),
    }));
    for (const options of [pinned, {}]) {
      expect(await verifyText(toText(stored), options)).toMatchObject({
        findings: [],
        unchecked: [],
        row_count: all.length,
      });
    }
  });

  it('passes rows that come newest first, or after the checkpoint', async () => {
    expect(await check(rows.toReversed(), covered)).toEqual([]);
    expect(await check(loginRows(9), covered)).toEqual([]);
  });

  it('passes two rows with equal bytes', async () => {
    expect(await check([rows[0], { ...rows[0], id: 2 }])).toEqual([]);
  });

  it.each([
    ['user_id', 'someone'],
    ['username', 'someone'],
    ['statement_timestamp', 1772442008],
    ['statement_kind', 'CastVote'],
  ])('names a changed %s', async (column, value) => {
    const changed = rows.with(2, { ...rows[2], [column]: value });
    expect(await check(changed)).toEqual(['column-mismatch 3']);
  });

  it('names a changed statement, and a broken one', async () => {
    const text = rows[1].message.toString('latin1');
    const message = Buffer.from(text.replace('event 2', 'event 9'), 'latin1');
    const changed = rows
      .with(1, { ...rows[1], message })
      .with(3, { ...rows[3], message: message.subarray(0, 200) });
    expect((await check(changed)).sort()).toEqual([
      'sender-signature 2',
      'system-signature 2',
      'undecodable 4',
    ]);
  });

  it('catches a change to any one byte of the signed part', async () => {
    const { message } = rows[0];
    const end = message.lastIndexOf('LOGIN') + 'LOGIN'.length;
    const changed = Array.from({ length: end }, (_, at) => ({
      ...rows[0],
      id: at + 1,
      message: Buffer.from(message.with(at, message[at] ^ 0x21)),
    }));
    const report = await verifyText(toText(changed), pinned);
    expect(report.bad_rows).toEqual([[1, end]]);
  });

  it('names a row that another key forged, pinned or not', async () => {
    const forged = rows.with(0, loginRow(1, {}, { boardKey: otherKey }));
    expect(await check(forged)).toEqual(['system-signature 1']);
    expect(await check(forged, {})).toEqual(['second-board-key 1']);
    const publicKeys = [boardKey.publicKey, otherKey.publicKey];
    expect(await check(forged, { publicKeys })).toEqual([]);
  });

  it('names missing, repeated and swapped lines', async () => {
    const pick = (...ids) => ids.map((id) => rows[id - 1]);
    expect(await check(pick(2, 3, 6))).toEqual(['missing 1', 'missing 4-5']);
    expect(await check(pick(1, 2, 2, 3))).toEqual(['duplicate-id 2']);
    expect(await check(pick(2, 1, 3, 4, 5, 6))).toEqual(['out-of-order 1']);
    expect(await check(pick(6, 5, 3, 4, 2, 1))).toEqual(['out-of-order 4']);
  });

  it.each([
    ['a cut tail', rows.slice(0, 4), 'truncated 5-6'],
    [
      'a changed user',
      rows.with(2, loginRow(3, { username: 'mallory' })),
      'checkpoint-mismatch',
    ],
    [
      'rows that swapped ids',
      rows.with(0, { ...rows[1], id: 1 }).with(1, { ...rows[0], id: 2 }),
      'checkpoint-mismatch',
    ],
  ])('needs a checkpoint to see %s', async (_, changed, finding) => {
    expect(await check(changed)).toEqual([]);
    expect(await check(changed, covered)).toEqual([finding]);
  });

  it('rejects a checkpoint that a forger signed', async () => {
    const forged = checkpointOver(rows, otherKey);
    expect(await check(rows, { checkpoint: forged })).toEqual([
      'checkpoint-signature',
    ]);
  });

  it('ends on a huge id under a huge checkpoint', async () => {
    const size = 10 ** 14;
    const huge = { checkpoint: { ...checkpoint, size } };
    expect(await check([rows[0], loginRow(size)], huge)).toEqual([
      `missing 2-${size - 1}`,
      'checkpoint-mismatch',
    ]);
  });

  describe('with 9.2 rows that users signed', () => {
    const byUser = (id, key = boardKey) =>
      loginRow(id, {}, { dialect: '9.2', userKey, boardKey: key });

    it('says that it cannot check their system signatures', async () => {
      expect(await verifyText(toText([byUser(1), byUser(2)]))).toMatchObject({
        ok: true,
        board_keys: [],
        sender_keys: [userKey.publicKey.base64],
        unchecked: [{ code: 'system-signature', count: 2, rows: [[1, 2]] }],
      });
    });

    it("checks them once a much later row shows the board's key", async () => {
      const all = Array.from({ length: 299 }, (_, index) => byUser(index + 1));
      const text = toText([...all.with(1, byUser(2, otherKey)), loginRow(300)]);
      const report = await verifyText(text);
      expect(findingsOf(report)).toEqual(['system-signature 2']);
      expect(report.unchecked).toEqual([]);
    });
  });

  describe("with a later release's statement", () => {
    it('still checks its signatures and columns', async () => {
      expect(await check([laterRow(1)])).toEqual([]);
      expect(await check([laterRow(1, otherKey)])).toEqual([
        'system-signature 1',
      ]);
      expect(await check([{ ...laterRow(1), user_id: 'x' }])).toEqual([
        'column-mismatch 1',
      ]);
    });

    it('fails one in which no signed part can be found', async () => {
      expect(await check([laterRow(1, boardKey, Buffer.of(7))])).toEqual([
        'sender-signature 1',
      ]);
    });
  });
});

it("names the field of the CSV's JSON that differs from the bytes", async () => {
  const report = await verifyText(toCsv(rows).replace('event 2', 'event 9'));
  expect(report.findings).toEqual([
    {
      code: 'column-mismatch',
      rows: [2, 2],
      message:
        'message.statement.body.KeycloakUserEvent.0 holds "event 9", but the message bytes hold "event 2"',
    },
  ]);
});

it('lists 1,000 findings, and still names every bad row', async () => {
  const all = Array.from({ length: 1200 }, (_, index) => ({
    ...rows[0],
    id: index + 1,
    area_id: 'moved',
  }));
  const onFinding = jest.fn();
  const report = await verifyText(toJsonLines(all), { onFinding });
  expect(report).toMatchObject({ finding_count: 1200, bad_rows: [[1, 1200]] });
  expect(report.findings).toHaveLength(1000);
  expect(onFinding).toHaveBeenCalledTimes(1200);
});
