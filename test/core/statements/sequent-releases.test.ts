import { toReadableJson } from '../../../audit/exports/message-cell.ts';
import { createVoteMessage } from '../../../cli/dev/sample-vote.ts';
import { parseQueueMessage } from '../../../core/events/queue-message.ts';
import { toCeleryBody } from '../../../core/events/sequent-input.ts';
import { DecodeError } from '../../../core/statements/borsh.ts';
import { decodeMessage } from '../../../core/statements/decode.ts';
import { toDraft, toRows } from '../../../core/statements/draft.ts';
import { isQueuedVote } from '../../../core/statements/queued-vote.ts';
import { summarizeRow } from '../../../core/statements/summary.ts';
import { login } from '../../support/events.ts';
import {
  ADMIN_KEY,
  findStatement,
  replaceBody,
  replaceBodyTag,
  SEQUENT_10,
  SEQUENT_9_4,
  SEQUENT_EVENT,
  SEQUENT_KEY,
  SEQUENT_RELEASES,
  toInternalMessage,
  toRow,
} from '../../support/sequent.ts';

const decodeRow = (row) => decodeMessage(row.message, row.statement_kind);
const VOTE = toRow(findStatement('CastVoteWithChannel').row);

/** Returns what the service would store for an `internal` message with `row`. */
function storeInternal(row) {
  const { content } = toInternalMessage(SEQUENT_EVENT, row);
  const draft = toDraft(parseQueueMessage(content), 0);
  return toRows(draft, { boardKey: SEQUENT_KEY });
}

function editMessage(row, edit) {
  return { ...row, message: edit(Buffer.from(row.message)) };
}

/** Flips a bit at each of `offsets`, counted from the sender's signature. */
const flipSignatureBits = (row, ...offsets) =>
  editMessage(row, (bytes) => {
    for (const offset of offsets)
      bytes[bytes.readUInt32LE() + 36 + offset] ^= 1;
    return bytes;
  });

describe.each(SEQUENT_RELEASES)(
  'a statement of Sequent $release',
  (release) => {
    it.each(release.statements)('decodes: $name', (vector) => {
      const message = decodeRow(toRow(vector.row));
      const absent = Object.fromEntries(
        Object.keys(message.unsigned).map((field) => [field, null]),
      );
      const expected = { ...absent, ...JSON.parse(vector.portal_json) };
      if (vector.name === 'ExternalApiRequest-no-subject') {
        const subject = { user_id: null, username: null };
        expected.statement.body.ExternalApiRequest[1] = subject;
      }
      expect(toReadableJson(message)).toEqual(expected);
    });
  },
);

it.each([
  ['CastVoteWithChannel', 27],
  ['ExternalReconciliation', 28],
])("decodes %s under the main branch's tag %d too", (name, tag) => {
  const row = toRow(findStatement(name).row);
  expect(decodeRow(replaceBodyTag(row, tag))).toMatchObject({
    variant: name,
    fields: decodeRow(row).fields,
  });
});

describe.each([
  ['a later tag', () => Buffer.of(44, 1, 2, 3)],
  ['the tag of another body', (body) => body.fill(29, 0, 1)],
  ['a field more', (body) => Buffer.concat([body, Buffer.of(1, 0, 0, 0, 65)])],
  ['a field less', (body) => body.subarray(0, -10)],
  ['zeros at its end', (body) => Buffer.concat([body, Buffer.alloc(500)])],
])('an internal row whose body has %s', (_, editBody) => {
  const row = replaceBody(VOTE, editBody);
  const adminRow = replaceBody(VOTE, editBody, ADMIN_KEY);

  it('is stored unchanged, and reported as unknown', () => {
    for (const signed of [row, adminRow]) {
      expect(storeInternal(signed)).toEqual([signed]);
      expect(summarizeRow(signed).type).toBe('unknown');
    }
  });

  it('is stored if one of its signatures holds', () => {
    for (const signed of [row, adminRow]) {
      for (const offset of [0, 64]) {
        const halfSigned = flipSignatureBits(signed, offset);
        expect(storeInternal(halfSigned)).toEqual([halfSigned]);
      }
    }
  });

  it('is rejected if neither holds', () => {
    for (const signed of [row, adminRow]) {
      expect(() => storeInternal(flipSignatureBits(signed, 0, 64))).toThrow(
        /does not decode: .*neither signature holds/,
      );
    }
  });

  it.each([
    ['a trailing byte', (bytes) => Buffer.concat([bytes, Buffer.of(0)])],
    ['a missing last byte', (bytes) => bytes.subarray(0, -1)],
    ['no head', (bytes) => bytes.subarray(0, 210)],
  ])('is rejected with %s', (_, edit) => {
    expect(() => storeInternal(editMessage(row, edit))).toThrow(
      /does not decode/,
    );
  });
});

it('does not take a known body for an unknown one because statement_kind is false', () => {
  const { message } = toRow(SEQUENT_9_4.queue[0].rows[0]);
  // Its kind's tag has this name in 2026.
  expect(() => decodeMessage(message, 'TallyTieResolved')).toThrow(DecodeError);
});

it('tells a queued vote from other messages', () => {
  const isVote = (content) => isQueuedVote(Buffer.from(content));
  const votes = SEQUENT_10.statements.filter(({ input }) =>
    isVote(toCeleryBody({ ...input, election_event_id: null })),
  );
  expect(votes.map(({ name }) => name)).toEqual([
    'CastVote',
    'CastVoteWithChannel',
  ]);
  const body = '{"statement_kind":"CastVote"}';
  expect(isVote(login(SEQUENT_EVENT, 'CastVote', { body }).content)).toBe(
    false,
  );
  expect(isVote('{"CastVote')).toBe(false);
});

it("builds the demo's vote as Sequent 10.0 does", () => {
  const vector = findStatement('CastVoteWithChannel');
  const [, pseudonym, vote] = vector.statement_body.CastVoteWithChannel;
  const content = createVoteMessage(
    SEQUENT_EVENT,
    {
      time: vector.time,
      electionId: vector.election_id,
      areaId: vector.area_id,
      userId: vector.user_id,
      username: vector.username,
      pseudonymHash: Buffer.from(pseudonym),
      voteHash: Buffer.from(vote),
      address: '192.0.2.1',
      country: 'ES',
    },
    SEQUENT_KEY,
  );
  expect(content).toBe(toCeleryBody(vector.input));
});
