import { serialize } from 'borsh';
import * as fc from 'fast-check';
import { parseQueueMessage } from '../../../core/events/queue-message.ts';
import { toCeleryBody } from '../../../core/events/sequent-input.ts';
import {
  BorshReader,
  BorshWriter,
  DecodeError,
} from '../../../core/statements/borsh.ts';
import {
  decodeMessage,
  tryDecodeMessage,
} from '../../../core/statements/decode.ts';
import { toDraft, toRows } from '../../../core/statements/draft.ts';
import { parseInternalRow } from '../../../core/statements/internal-row.ts';
import { PublicKey, SigningKey } from '../../../core/statements/keys.ts';
import { toReadableJson } from '../../../audit/exports/message-cell.ts';
import vectors from '../../fixtures/messages.json' with { type: 'json' };
import { boardKey, loginEntry, rowOfVector } from '../../support/rows.ts';

const userKey = SigningKey.parse(vectors.keys.user.private_der_b64);
const decode = (row) => decodeMessage(row.message, row.statement_kind);
const asInternal = (row) =>
  JSON.stringify({ id: 0, ...row, message: [...row.message] });

describe('rows of a queue message', () => {
  it.each(vectors.queue)('match Windmill: $name', (vector) => {
    const isFalseRow = vector.name.startsWith('9.2 subject containing');
    const expected = vector.rows.slice(isFalseRow ? 1 : 0);
    const draft = toDraft(
      parseQueueMessage(toCeleryBody(vector.input)),
      expected[0].timestamp * 1000 + 999,
    );
    const rows = toRows(JSON.parse(JSON.stringify(draft)), {
      dialect: vector.dialect,
      descriptions: 'short',
      electionEventId: vector.input.election_event_id,
      areaId: vector.area_id_lookup,
      boardKey,
      userKey,
    });
    expect(rows).toEqual(expected.map(rowOfVector));
  });

  it("use the board's key in 9.2 for a user without one", () => {
    const [row] = loginEntry('a', {}, { dialect: '9.2' }).rows;
    expect(row.sender_pk).toBe(vectors.keys.system.public_der_b64);
  });

  it('carry the 2026 tags and the 9.2 text with full descriptions', () => {
    const event = { type: 'LOGIN_ERROR', body: 'access_denied x' };
    const message = decode(
      loginEntry('a', event, { descriptions: 'full' }).rows[0],
    );
    expect(message.dialect).toBe('2026');
    expect(message.head.description).toBe('LOGIN_ERROR: access_denied x');
  });
});

describe('decoding', () => {
  it.each(vectors.variants)('reads $dialect $name', (vector) => {
    const message = decode(rowOfVector(vector));
    expect(JSON.stringify(toReadableJson(message))).toBe(
      JSON.stringify(vector.decoded),
    );
    expect(message.statement.toString('hex')).toBe(vector.statement_hex);
    expect(message.dialect).toBe(
      vector.body_tag < 14 ? undefined : vector.dialect,
    );
    const sender = PublicKey.fromRaw(message.senderKey);
    expect(sender.verify(message.statement, message.senderSignature)).toBe(
      true,
    );
  });

  it.each([
    ['trailing bytes', (bytes) => Buffer.concat([bytes, Buffer.of(0)])],
    ['a cut end', (bytes) => bytes.subarray(0, -1)],
    ['a bad option tag', (bytes) => bytes.fill(2, bytes.length - 1)],
    ['bad UTF-8', (bytes) => bytes.fill(0xff, 168, 169)],
  ])('refuses an internal row with %s', (_, damage) => {
    const [row] = loginEntry('a').rows;
    expect(() =>
      parseInternalRow(asInternal({ ...row, message: damage(row.message) })),
    ).toThrow(/does not decode/);
  });

  it('never decodes a damaged message to the original', async () => {
    await fc.assert(
      fc.property(
        fc.constantFrom(...vectors.variants),
        fc.nat(),
        fc.integer({ min: 1, max: 255 }),
        (vector, position, flip) => {
          const { message, statement_kind } = rowOfVector(vector);
          message[position % message.length] ^= flip;
          const result = tryDecodeMessage(message, statement_kind);
          if (result instanceof DecodeError || !result.known) return;
          expect(toReadableJson(result)).not.toEqual(vector.decoded);
        },
      ),
      { seed: 1, numRuns: 2000 },
    );
  });
});

it('writes Borsh as the reference package does, and reads it back', async () => {
  const text = fc.string({ unit: 'binary', maxLength: 600, size: 'max' });
  const schema = { struct: { a: 'string', b: 'u64', c: { option: 'string' } } };
  await fc.assert(
    fc.property(text, fc.maxSafeNat(), fc.option(text), (a, b, c) => {
      const bytes = new BorshWriter()
        .string(a)
        .u64(b)
        .optionalString(c)
        .finish();
      expect(bytes).toEqual(
        Buffer.from(serialize(schema, { a, b: BigInt(b), c })),
      );
      const reader = new BorshReader(bytes);
      expect([
        reader.string(),
        reader.u64(),
        reader.option(() => reader.string()),
      ]).toEqual([a, b, c]);
    }),
    { seed: 2 },
  );
});
