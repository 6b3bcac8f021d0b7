import { createHash } from 'node:crypto';
import { makeCheckpointActivities } from '../../activities/checkpoint.ts';
import { parseCheckpoint, verifyStream } from '../../audit/index.ts';
import { signCheckpoint } from '../../audit/checkpoints/checkpoint.ts';
import { archiveWriter, jsonLinesWriter } from '../../audit/exports/write.ts';
import { Catalogue, loadedBoards } from '../../clients/catalogue.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { latestCheckpoint } from '../../ledger/checkpoints.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { generateKeyText, SigningKey } from '../../core/statements/keys.ts';
import { newBoardName } from '../support/ledgers.ts';
import { boardKey, loginEntry } from '../support/rows.ts';

export const otherKey = SigningKey.parse(generateKeyText());
export const pinned = { publicKeys: [boardKey.publicKey] };

const sha256 = (...parts) =>
  createHash('sha256').update(Buffer.concat(parts)).digest();

function splitPoint(count) {
  return 2 ** Math.floor(Math.log2(count - 1));
}

/** MTH, as RFC 6962 defines it in section 2.1. */
export function naiveRoot(leaves) {
  if (leaves.length === 0) return sha256();
  if (leaves.length === 1) return sha256(Buffer.of(0), leaves[0]);
  const k = splitPoint(leaves.length);
  const [left, right] = [leaves.slice(0, k), leaves.slice(k)];
  return sha256(Buffer.of(1), naiveRoot(left), naiveRoot(right));
}

/** PATH, as RFC 6962 defines it in section 2.1.1. */
export function naivePath(index, leaves) {
  if (leaves.length === 1) return [];
  const k = splitPoint(leaves.length);
  const [left, right] = [leaves.slice(0, k), leaves.slice(k)];
  return index < k
    ? [...naivePath(index, left), naiveRoot(right)]
    : [...naivePath(index - k, right), naiveRoot(left)];
}

/** A leaf, as docs/auditing.md defines it. */
export function naiveLeaf({ id, message }) {
  const idBytes = Buffer.from(id.toString(16).padStart(16, '0'), 'hex');
  return Buffer.concat([idBytes, message]);
}

export function checkpointOver(rows, key = boardKey) {
  const root = naiveRoot(rows.map(naiveLeaf));
  const origin = 'electoral-log/test';
  return signCheckpoint({ origin, size: rows.length, root }, key);
}

export function loginRow(id, event = {}, context = {}) {
  return { id, ...loginEntry(id, event, context).rows[0] };
}

export function loginRows(count) {
  return Array.from({ length: count }, (_, index) => loginRow(index + 1));
}

export const toCsv = (rows) =>
  archiveWriter.header + archiveWriter.format(rows);
export const toJsonLines = (rows) => jsonLinesWriter.format(rows);

export function verifyText(text, options = {}) {
  return verifyStream([Buffer.from(text)], options);
}

/** Each finding as its code and rows, such as `missing 3-4`. */
export function findingsOf(report) {
  return report.findings.map(({ code, rows }) =>
    [code, [...new Set(rows)].join('-')].join(' ').trim(),
  );
}

export function activitiesFor(ledger, { slug = 'my-slug', ...overrides } = {}) {
  return makeCheckpointActivities({
    ledger,
    listBoards: () => new Catalogue(ledger, { slug }).list().then(loadedBoards),
    keyFor: async () => boardKey,
    writerFor: (name) => new BoardWriter({ ledger, name }),
    ...overrides,
  });
}

/** A board on a real ledger, with the means to fill it and to tamper with it. */
export async function createTestBoard(ledger, prefix = 'myslugtenant') {
  const board = { ledger, name: prefix + newBoardName() };
  await ledger.createBoard(board.name);
  const writer = new BoardWriter(board);
  const { id, ...windmillColumns } = MESSAGES.columns;
  expect(id).toContain('AUTO_INCREMENT');
  let events = 0;
  const run = (sql, params = {}) => ledger.execute(board.name, sql, params);
  return {
    ...board,
    writer,
    run,
    append: (count) =>
      writer.append(
        Array.from({ length: count }, () => loginEntry(`${++events}`)),
      ),
    appendAsWindmill: (...rows) =>
      ledger.commit(board.name, [
        { table: { ...MESSAGES, columns: windmillColumns }, rows },
      ]),
    /** Gives a row another user, in its columns and its unsigned bytes alike. */
    changeUser: (rowId) =>
      run(
        `UPDATE ${MESSAGES.name} SET message = @message, username = 'mallory' WHERE id = ${rowId}`,
        { message: loginRow(rowId, { username: 'mallory' }).message },
      ),
    remove: (condition) =>
      run(`DELETE FROM ${MESSAGES.name} WHERE ${condition}`),
    async checkpoint() {
      await activitiesFor(ledger).extendCheckpoint(board.name);
      return parseCheckpoint((await latestCheckpoint(board)).text);
    },
  };
}
