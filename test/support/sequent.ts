// Vectors and recordings that Sequent's own code made: see test/fixtures/sequent/README.md.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { toCeleryBody } from '../../core/events/sequent-input.ts';
import { decodeMessage } from '../../core/statements/decode.ts';
import { toInternalInput } from '../../core/statements/internal-row.ts';
import { SigningKey } from '../../core/statements/keys.ts';
import { jsonLines } from './cli.ts';

export const getSequentFixturePath = (name) =>
  join(import.meta.dirname, '../fixtures/sequent', name);
const readFixture = (name) => readFileSync(getSequentFixturePath(name), 'utf8');

export const SEQUENT_RELEASES = [
  ['v9.4.0', '9.4'],
  ['v9.5.0', '2026'],
  ['v10.0.0', '2026'],
].map(([tag, dialect]) => ({
  ...JSON.parse(readFixture(`${tag}.json`)),
  dialect,
  csv: readFixture(`${tag}.csv`),
}));
export const [SEQUENT_9_4, , SEQUENT_10] = SEQUENT_RELEASES;

/** All releases have the same keys and election event. */
export const SEQUENT_KEY_TEXT = SEQUENT_10.keys.board.private_pkcs8_base64;
export const SEQUENT_KEY = SigningKey.parse(SEQUENT_KEY_TEXT);
export const ADMIN_KEY = SigningKey.parse(
  SEQUENT_10.keys.admin.private_pkcs8_base64,
);
export const SEQUENT_EVENT = {
  tenantId: SEQUENT_10.queue[0].input.tenant_id,
  electionEventId: SEQUENT_10.queue[0].input.election_event_id,
};

/** Converts a vector's row to the form that the ledger takes. */
export const toRow = ({ message_hex, ...columns }) => ({
  ...columns,
  message: Buffer.from(message_hex, 'hex'),
});

export const findStatement = (name, release = SEQUENT_10) =>
  release.statements.find((vector) => vector.name === name);

/** Returns the rows of all vectors of `release`, as Windmill and Sequent store them. */
export const listRows = ({ queue, statements }) =>
  [
    ...statements.map(({ row }) => row),
    ...queue.flatMap(({ rows }) => rows),
  ].map(toRow);

export const toQueueMessage = (input, id = randomUUID()) => ({
  id,
  content: toCeleryBody(input),
});

export const toInternalMessage = (event, row) =>
  toQueueMessage(toInternalInput(event, row));

/** Returns the messages of Keycloak's real listener. */
export const readRecordedMessages = () =>
  jsonLines(readFixture('amqp.jsonl')).map(({ properties, content }) => ({
    id: properties.headers.id,
    properties,
    content,
  }));

/**
 * Returns `row` with another body, signed again. `editBody` gets the old body's
 * bytes, tag first, and returns the new ones.
 */
export function replaceBody(row, editBody, senderKey = SEQUENT_KEY) {
  const { statement, statementOffset, head } = decodeMessage(
    row.message,
    row.statement_kind,
  );
  const headLength = 19 + Buffer.byteLength(head.event + head.description);
  const edited = Buffer.concat([
    statement.subarray(0, headLength),
    editBody(Buffer.from(statement.subarray(headLength))),
  ]);
  const message = Buffer.concat([
    row.message.subarray(0, statementOffset - 160),
    senderKey.publicKey.raw,
    senderKey.sign(edited),
    SEQUENT_KEY.sign(edited),
    edited,
    row.message.subarray(statementOffset + statement.length),
  ]);
  return { ...row, sender_pk: senderKey.publicKey.base64, message };
}

export const replaceBodyTag = (row, tag, senderKey) =>
  replaceBody(row, (body) => body.fill(tag, 0, 1), senderKey);
