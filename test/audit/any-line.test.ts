// Whatever is done to the lines of an export with seals, it passes only if it
// still holds the same records, and the second verifier agrees.
// VERIFY_SEED gives other changes, and VERIFY_RUNS more.
import { join } from 'node:path';
import * as fc from 'fast-check';
import second from '../../audit/archive/verify.cjs';
import { InputError } from '../../core/input/errors.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { SqliteLedger } from '../../ledger/sqlite/index.ts';
import { VERDICTS } from '../../ledger/tables.ts';
import { scratchDirectory } from '../support/cli.ts';
import { loginEntry } from '../support/rows.ts';
import {
  createFormat1Board,
  exportWithSeals,
  failure,
  judge,
  namesOf,
  remove,
  sequentRow,
} from './sealed-support.ts';
import { createTestBoard, pinned, verifyText } from './support.ts';

const directory = scratchDirectory();
const ledger = new SqliteLedger(join(directory.path, 'sqlite'));
afterAll(() => ledger.close());

async function fill(board, tag) {
  // Sequent writes this kind directly too, so only its seal gives an edit away.
  const vote = { ...loginEntry('vote'), rows: [sequentRow('CastVote')] };
  for (const entry of [loginEntry(`${tag} 1`), vote, loginEntry(`${tag} 2`)]) {
    await board.writer.append([entry]);
    await judge(board, [failure(`${tag} ${entry.id}`)]);
  }
  await board.checkpoint();
  return (await exportWithSeals(board)).trimEnd().split('\n');
}

function edit(line, column, n) {
  const record = JSON.parse(line);
  const names = Object.keys(record);
  const name = names[column % names.length];
  const value = record[name];
  if (typeof value === 'number') record[name] += n % 2 ? 1 : -1;
  else if (name.endsWith('_hex')) record[name] += '00';
  else record[name] = `${value}~`;
  return JSON.stringify(record);
}

// Small numbers are the lines just below the head, where the seals are.
const place = fc.oneof(fc.nat(2), fc.nat(999));
const steps = fc.array(
  fc.record({
    kind: fc.constantFrom(
      ...['move', 'copy', 'drop', 'edit', 'edit and move', 'edited copy'],
      ...['shuffle', 'splice'],
    ),
    from: fc.nat(999),
    to: place,
    column: fc.nat(999),
    order: fc.array(fc.nat(), { minLength: 50, maxLength: 50 }),
  }),
  { minLength: 1, maxLength: 3 },
);

function apply(lines, { kind, from, to, column, order }, foreign) {
  const at = from % lines.length;
  const rest = lines.toSpliced(at, 1);
  const put = (others, line) => others.toSpliced(to % lines.length, 0, line);
  const edited = edit(lines[at], column, from);
  return {
    move: put(rest, lines[at]),
    copy: put(lines, lines[at]),
    drop: rest,
    edit: lines.with(at, edited),
    'edit and move': put(rest, edited),
    'edited copy': put(lines, edited),
    shuffle: [...lines.keys()]
      .sort((a, b) => order[a] - order[b])
      .map((index) => lines[index]),
    splice: put(lines, foreign[from % foreign.length]),
  }[kind];
}

describe.each([
  ['that was born sealed', createTestBoard],
  ['of format 1', createFormat1Board],
])('the export of a board %s', (_, create) => {
  let head, records, foreign, options;
  const verify = (lines) => verifyText([head, ...lines].join('\n'), options);
  const passesSecond = (lines) =>
    second
      .verify(directory.write('export.jsonl', [head, ...lines].join('\n')), {
        publicKeys: pinned.publicKeys.map(({ base64 }) => base64),
        acceptUnsealed: options.acceptUnsealed,
      })
      .then(
        ({ ok }) => ok,
        () => false,
      );
  const find = (pattern) => records.find((line) => pattern.test(line));
  const without = (line) => records.filter((other) => other !== line);

  beforeAll(async () => {
    [head, ...records] = await fill(await create(ledger), 'ours');
    foreign = await fill(await create(ledger), 'theirs');
    const acceptUnsealed = create === createFormat1Board ? [[1, 3]] : [];
    options = { ...pinned, strict: true, acceptUnsealed };
  });

  it('passes as it is', async () => {
    expect((await verify(records)).findings).toEqual([]);
    expect(await passesSecond(records)).toBe(true);
  });

  it('fails with an invented verdict above the first seal', async () => {
    const verdict = JSON.parse(find(/"electoral_log_verdicts"/));
    const invented = JSON.stringify({ ...verdict, id: 99 });
    expect((await verify([invented, ...records])).findings).toMatchObject([
      { code: 'seal-chain', message: expect.stringMatching(/above the first/) },
    ]);
  });

  it('fails with an edited vote between two seals, above its own', async () => {
    const vote = JSON.parse(find(/"CastVote"/));
    const rest = without(find(/"CastVote"/));
    const before = rest.filter((line) => {
      const { table, id } = JSON.parse(line);
      return !table && id < vote.id;
    });
    const lines = rest.filter((line) => !before.includes(line));
    const seal = lines.findIndex(
      (line) => JSON.parse(line).last_row === vote.id,
    );
    lines.splice(seal, 0, ...before, JSON.stringify({ ...vote, created: 1 }));
    expect(namesOf(await verify(lines))).toEqual([`seal-mismatch ${vote.id}`]);
  });

  it('passes only with the same records, whatever is done to its lines', async () => {
    await fc.assert(
      fc.property(fc.noBias(steps), async (some) => {
        const lines = some.reduce(
          (all, step) => apply(all, step, foreign),
          records,
        );
        const { ok } = await verify(lines).catch((error) => {
          if (error instanceof InputError) return { ok: false };
          throw error;
        });
        if (ok) expect(lines.toSorted()).toEqual(records.toSorted());
        expect(await passesSecond(lines)).toBe(ok);
      }),
      {
        seed: Number(process.env.VERIFY_SEED ?? 1),
        numRuns: Number(process.env.VERIFY_RUNS ?? 500),
        endOnFailure: true,
      },
    );
  });
});

it('finds a deleted verdict, although a later one took its id', async () => {
  const board = await createTestBoard(ledger);
  await judge(board, [failure('deleted')]);
  await remove(board, VERDICTS, 1);
  const writer = new BoardWriter(board);
  await judge({ writer }, [failure('later')]);
  const report = await verifyText(await exportWithSeals(board), pinned);
  expect(namesOf(report)).toEqual(['missing verdicts 1']);
});
