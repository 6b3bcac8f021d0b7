// Whoever has the board's key can write a note of a restore. These try to hide a rewrite with one.
import { verifyBoard } from '../../audit/index.ts';
import { Standings } from '../../audit/completeness/standings.ts';
import { formatHead, formatPage } from '../../audit/exports/sealed-export.ts';
import { takeSnapshot } from '../../audit/seals/snapshot.ts';
import { formatReport } from '../../audit/verify/format-report.ts';
import { toAttestationInsert } from '../../ledger/attestations.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { openLedger } from '../../ledger/open.ts';
import { backUp } from '../support/backup.ts';
import { scratchDirectory } from '../support/cli.ts';
import { boardKey, collect, loginEntry } from '../support/rows.ts';
import { createTestBoard, otherKey, pinned, verifyText } from './support.ts';

const [directory, copies] = [scratchDirectory(), scratchDirectory()];
let ledger;
beforeAll(async () => {
  ledger = await openLedger({ kind: 'sqlite', directory: directory.path });
});
afterAll(() => ledger.close());

const standings = () => new Standings(async () => boardKey);

/** A board that had the events 1 to 5, and is back at 2. */
async function restoredBoard() {
  const board = await createTestBoard(ledger);
  await board.append(2);
  const restore = await backUp(
    { directory: directory.path },
    `${copies.path}/${board.name}`,
  );
  await board.append(3);
  const kept = await board.checkpoint();
  await restore();
  const writer = new BoardWriter(board);
  const store = (...ids) => writer.append(ids.map((id) => loginEntry(id)));
  const note = (moved, afterRow = 2) =>
    standings().attest(writer, boardKey, {
      kind: 'restore',
      since: 0,
      until: Date.now(),
      afterRow,
      moved,
    });
  return { board, kept, store, note };
}

async function verifyBoth(board, options) {
  const { head, pages } = await takeSnapshot(board);
  const text =
    formatHead(head) + (await collect(pages)).map(formatPage).join('');
  const report = await verifyBoard(board, { ...pinned, ...options });
  const ofFile = await verifyText(text, { ...pinned, ...options });
  expect(ofFile).toMatchObject({
    ok: report.ok,
    completeness: report.completeness,
  });
  const said = ({ findings }) =>
    findings.find(({ code }) => code === 'restored')?.message;
  expect(said(ofFile)).toBe(said(report));
  return { ...report, said: said(report) };
}

it('always reports a restore, and shows by a kept checkpoint which rows came back', async () => {
  const { board, kept, store, note } = await restoredBoard();
  await store('new', '3', '4', 'newer', '5');
  await note([
    [3, 4, 2],
    [5, 7, 1],
  ]);
  const plain = await verifyBoth(board);
  expect(formatReport(plain).at(-1)).toMatch(/^OK.*RESTORED from a backup/);
  expect((await verifyBoth(board, { strict: true })).ok).toBe(false);
  // The lost seals covered verdicts too, so the checkpoint cannot vouch for the whole board.
  expect(await verifyBoth(board, { checkpoint: kept })).toMatchObject({
    ok: false,
    said: expect.stringMatching(
      /Every row .* is there, unchanged. These came back: 3-4 as 4-5, 5 as 7$/,
    ),
  });
});

it.each([
  ['a changed row', ['3', 'forged', '5'], [[3, 3, 3]], 2],
  [
    'a dropped row',
    ['3', '5'],
    [
      [3, 3, 1],
      [5, 4, 1],
    ],
    2,
  ],
  [
    'one row that stands for two',
    ['3', '5'],
    [
      [3, 3, 1],
      [4, 3, 1],
      [5, 4, 1],
    ],
    2,
  ],
  ['rows that are not there', ['3'], [[3, 3, 3]], 2],
  [
    'a backup that is said to hold the forgery',
    ['forged', '4', '5'],
    [[4, 4, 2]],
    3,
  ],
])('lets no note hide %s', async (_, ids, moved, afterRow) => {
  const { board, kept, store, note } = await restoredBoard();
  await store(...ids);
  await note(moved, afterRow);
  const { ok, said } = await verifyBoth(board, { checkpoint: kept });
  expect(ok).toBe(false);
  expect(said).toMatch(/are NOT those|did not come back/);
});

it('has a running writer attest that the board went back, which no note without the key ends', async () => {
  const { board } = await restoredBoard();
  await board.append(1);
  expect((await verifyBoth(board)).findings).toMatchObject([
    { code: 'went-back' },
  ]);
  const note = {
    kind: 'restore',
    since: 0,
    until: Date.now(),
    afterRow: 2,
    moved: [],
  };
  await ledger.commit(board.name, [await toAttestationInsert(board, 1, note)]);
  await new Standings().attest(new BoardWriter(board), otherKey, {
    ...note,
    until: note.until + 1,
  });
  expect((await standings().read(board)).wentBack).toBeDefined();
  expect((await verifyBoth(board)).ok).toBe(false);
});
