// Any single insert, edit, deletion or swap is found, or is on the list in
// docs/auditing.md. VERIFY_SEED gives other changes, and VERIFY_RUNS more.
import * as fc from 'fast-check';
import { verifyBoard } from '../../audit/index.ts';
import { changeKey } from '../../audit/seals/change-key.ts';
import { CHECKPOINTS } from '../../ledger/checkpoints.ts';
import { NOTES } from '../../ledger/notes.ts';
import {
  columnsOf,
  isNumbered,
  MESSAGES,
  SEALED_TABLES,
  SEALS,
} from '../../ledger/tables.ts';
import { describeEachLedger } from '../support/ledgers.ts';
import { boardKey, loginEntry } from '../support/rows.ts';
import {
  createFormat1Board,
  exportWithSeals,
  failure,
  judge,
  recordsOf,
  remove,
  sequentRow,
} from './sealed-support.ts';
import {
  activitiesFor,
  createTestBoard,
  otherKey,
  pinned,
  verifyText,
} from './support.ts';

const SEED = Number(process.env.VERIFY_SEED ?? 1);
const RUNS = { sqlite: 200, immudb: 8 };
const TABLES = [SEALS, ...SEALED_TABLES, CHECKPOINTS, NOTES];
/** These hold copies of what is signed, so only their history and newest count. */
const COPIES = [CHECKPOINTS, NOTES];

function madeUp(type, n) {
  if (type === 'BLOB') return Buffer.of(n % 256);
  return type.startsWith('VARCHAR') ? `made up ${n}` : n;
}

/** Something of everything, before the first seal and after it. */
async function fillBoard(board) {
  await board.append(2);
  await board.writer.append([
    loginEntry('two rows', { body: 'communications hello' }),
    { ...loginEntry('vote'), rows: [sequentRow('CastVote')] },
  ]);
  await board.checkpoint();
  const [cause, denial] = [failure('1'), failure('2', 'access_denied')];
  for (const attempt of [[cause], [denial], [cause, denial]]) {
    await judge(board, attempt);
  }
  for (const table of SEALED_TABLES) {
    if (/key_changes/.test(table.name)) continue;
    if ((await recordsOf(board, table)).length > 0) continue;
    await board.ledger.createTable(board.name, table);
    const rows = [1, 2].map((n) =>
      Object.fromEntries(
        Object.entries(table.columns).map(([name, type]) => [
          name,
          madeUp(type, n),
        ]),
      ),
    );
    await board.writer.runSealed(boardKey, (commit) =>
      commit([{ table, rows }]),
    );
  }
  await changeKey(board.writer, boardKey, otherKey);
  await board.writer.append([loginEntry('last', {}, { boardKey: otherKey })]);
  const { extendCheckpoint } = activitiesFor(board.ledger, {
    keyFor: async () => otherKey,
  });
  await extendCheckpoint(board.name);
  for (const id of ['3', '4']) {
    await judge(board, [failure(id)], otherKey);
    await extendCheckpoint(board.name);
  }
}

const changes = fc.record({
  table: fc.nat(TABLES.length - 1),
  kind: fc.constantFrom('insert', 'edit', 'edit', 'delete', 'swap'),
  first: fc.nat(999),
  second: fc.nat(999),
  column: fc.nat(999),
  how: fc.constantFrom('null', 'nudge', 'nudge', 'borrow', 'made up'),
  n: fc.integer({ min: -2, max: 999 }),
});

function changeValue(value, other, type, { how, n }) {
  if (how === 'null') return type === 'BLOB' ? Buffer.alloc(0) : null;
  if (how === 'borrow') return other;
  if (how === 'made up' || value === null) return madeUp(type, n);
  if (typeof value === 'number') return value + (n % 2 ? 1 : -1);
  if (typeof value === 'string') return `${value.slice(1)}~`;
  const at = Math.abs(n) % Math.max(1, value.length);
  return Buffer.from([...value].map((byte, index) => byte ^ (index === at)));
}

/** The keys to delete and the records to insert, or undefined for no change. */
function plan(table, records, change) {
  const [key, ...others] = columnsOf(table);
  const [a, b] = [change.first, change.second].map(
    (index) => records[index % records.length],
  );
  const isFree = (value) => records.every((record) => record[key] !== value);
  const keys = isNumbered(table) || typeof a[key] === 'number';
  const newKey = keys
    ? [records.at(-1)[key] + 1, change.n][change.second % 2]
    : `${a[key]}-${change.n}`;
  const rekeyed = isFree(newKey) && { ...a, [key]: newKey };
  const column = columnsOf(table)[change.column % (others.length + 1)];
  const value = changeValue(
    a[column],
    b[column],
    table.columns[column],
    change,
  );
  const { gone, added } = {
    insert: { gone: [], added: [rekeyed] },
    delete: { gone: [a], added: [] },
    edit: {
      gone: [a],
      added: [column === key ? rekeyed : { ...a, [column]: value }],
    },
    swap: {
      gone: [a, b],
      added: [
        { ...b, [key]: a[key] },
        { ...a, [key]: b[key] },
      ],
    },
  }[change.kind];
  const isSame = JSON.stringify(gone) === JSON.stringify(added);
  return isSame || added.includes(false) ? undefined : { gone, added };
}

describeEachLedger('any single change', (context) => {
  it('is found, or is on the list', async () => {
    const { ledger } = context;
    const original = await createFormat1Board(ledger);
    await fillBoard(original);
    const dump = new Map();
    for (const table of TABLES)
      dump.set(table, await recordsOf(original, table));

    /** A copy under the original's name, with no history but the change's. */
    async function copyWith(changed, { gone, added }) {
      const copy = await createTestBoard(ledger);
      const inserts = TABLES.map((table) => ({ table, rows: dump.get(table) }));
      for (const table of TABLES) await ledger.createTable(copy.name, table);
      const isCopy = COPIES.includes(changed);
      const [key] = columnsOf(changed);
      const kept = dump
        .get(changed)
        .filter((one) => isCopy || !gone.includes(one));
      const rows = [...kept, ...(isCopy ? [] : added)].sort(
        (a, b) => a[key] - b[key],
      );
      await ledger.commit(
        copy.name,
        inserts.map((one) => (one.table === changed ? { ...one, rows } : one)),
      );
      if (isCopy) {
        for (const record of gone) await remove(copy, changed, record[key]);
        await ledger.commit(copy.name, [{ table: changed, rows: added }]);
      }
      const renamed = Object.create(ledger);
      for (const method of [
        'query',
        'highestRowId',
        'revisedRowIds',
        'revisedKeys',
      ]) {
        renamed[method] = (_, ...rest) => ledger[method](copy.name, ...rest);
      }
      return { ledger: renamed, name: original.name };
    }

    const untouched = await copyWith(SEALS, { gone: [], added: [] });
    expect((await verifyBoard(untouched, pinned)).findings).toEqual([]);
    await fc.assert(
      fc.property(fc.noBias(changes), async (change) => {
        const table = TABLES[change.table];
        const planned = plan(table, dump.get(table), change);
        fc.pre(planned !== undefined);
        // immudb itself refuses an id below 1 in Sequent's table.
        fc.pre(table !== MESSAGES || planned.added.every(({ id }) => id > 0));
        const board = await copyWith(table, planned);
        const { ok } = await verifyBoard(board, pinned);
        if (COPIES.includes(table)) return !ok || change.kind === 'insert';
        const offline = await verifyText(await exportWithSeals(board), pinned);
        return !ok && !offline.ok;
      }),
      {
        seed: SEED,
        numRuns: Number(process.env.VERIFY_RUNS ?? RUNS[ledger.kind]),
        endOnFailure: true,
      },
    );
  });
});
