import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { cosign } from '../../activities/cosign.ts';
import { parseWitnessKey } from '../../audit/index.ts';
import { formatConsistencyProof } from '../../audit/checkpoints/consistency-proof.ts';
import { formatNote } from '../../audit/checkpoints/note.ts';
import { proveConsistency } from '../../audit/checkpoints/prove.ts';
import {
  consistencySubtrees,
  isConsistent,
} from '../../audit/tree/consistency.ts';
import { NOTES } from '../../ledger/notes.ts';
import { SqliteLedger } from '../../ledger/sqlite/index.ts';
import { readSettings } from '../../settings/reader.ts';
import { readWitnesses } from '../../settings/witnesses.ts';
import { runCli, scratchDirectory } from '../support/cli.ts';
import { fakeWitness } from './fake-witness.ts';
import { audit, recordsOf } from './sealed-support.ts';
import {
  activitiesFor,
  checkpointOver,
  createTestBoard,
  findingsOf,
  loginRow,
  loginRows,
  naiveRoot,
  pinned,
  toCsv,
  verifyText,
} from './support.ts';

const directory = scratchDirectory();
const ledger = new SqliteLedger(join(directory.path, 'sqlite'));
afterAll(() => ledger.close());
const [ana, ben, eva] = ['ana', 'ben', 'eva'].map(fakeWitness);
const trusting = (...some) => ({
  ...pinned,
  witnesses: some.map(({ key }) => parseWitnessKey(key)),
});

function withSignatures(checkpoint, ...more) {
  const { text, signatures } = checkpoint.note;
  return {
    ...checkpoint,
    note: { text, signatures: [...signatures, ...more] },
  };
}
const cosigned = (checkpoint, ...some) =>
  withSignatures(checkpoint, ...some.map((one) => one.cosign(checkpoint.note)));

describe('a quorum of witnesses', () => {
  const rows = loginRows(6);
  const [early, late] = [rows.slice(0, 2), rows].map((some) =>
    checkpointOver(some),
  );
  const verify = (checkpoints, options) =>
    verifyText(toCsv(rows), { checkpoints, ...options });

  it('reaches as far as its slowest member', async () => {
    const kept = [cosigned(early, ana), cosigned(late, ben)];
    const reach = async (quorum) => {
      const report = await verify(kept, { ...trusting(ana, ben, eva), quorum });
      return [report.witnessed.size, ...findingsOf(report)];
    };
    expect(await reach(1)).toEqual([6]);
    expect(await reach(2)).toEqual([2]);
    expect(await reach(undefined)).toEqual([0, 'witness-quorum']);
  });

  it('counts a witness once, however often it is named', async () => {
    const options = { ...trusting(ana, ana), quorum: 2 };
    await expect(verify([cosigned(late, ana, ana)], options)).rejects.toThrow(
      /different witnesses, which is 1/,
    );
  });

  it("takes no cosignature of another checkpoint, or of another log's", async () => {
    const moved = withSignatures(late, ana.cosign(early.note));
    expect(findingsOf(await verify([moved], trusting(ana)))).toEqual([
      'witness-signature',
      'witness-quorum',
    ]);
    const fork = cosigned(
      checkpointOver([loginRow(1, { body: 'other' })]),
      ana,
    );
    expect(findingsOf(await verify([fork], trusting(ana)))).toEqual([
      'checkpoint-mismatch',
      'witness-quorum',
    ]);
  });

  it('names a false checkpoint that is given before a true one', async () => {
    const flags = [checkpointOver(rows.toReversed()), late].flatMap(
      ({ note }, n) => [
        '--checkpoint',
        directory.write(`kept-${n}`, formatNote(note)),
      ],
    );
    expect(
      await runCli(['verify', '-', ...flags], { input: toCsv(rows) }),
    ).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(
        /not those that the checkpoint in .*kept-0/,
      ),
    });
  });
});

describe('a consistency proof', () => {
  it('holds for every two sizes, and for no other hash or size', () => {
    const leaves = Array.from({ length: 18 }, (_, n) => Buffer.of(n));
    const tree = (size) => ({ size, root: naiveRoot(leaves.slice(0, size)) });
    const wrong = Buffer.alloc(32);
    for (let size = 1; size <= leaves.length; size++) {
      for (let from = 1; from <= size; from++) {
        const [older, newer] = [tree(from), tree(size)];
        const path = consistencySubtrees(from, size).map(({ start, end }) =>
          naiveRoot(leaves.slice(start, end)),
        );
        expect(isConsistent(older, newer, path)).toBe(true);
        const broken = [
          [{ ...older, root: wrong }, newer, path],
          [older, { ...newer, root: wrong }, path],
          [older, newer, [...path, wrong]],
          ...path.map((_, at) => [older, newer, path.with(at, wrong)]),
        ];
        expect(broken.filter((args) => isConsistent(...args))).toEqual([]);
      }
    }
  });

  it('ties two checkpoints together across pages, without a row', async () => {
    const board = await createTestBoard(ledger);
    await board.append(3);
    const monday = await board.checkpoint();
    await board.append(1100);
    const tuesday = await board.checkpoint();
    const proof = await proveConsistency(board, monday, tuesday);
    const verify = (changes, options) =>
      verifyText(formatConsistencyProof({ ...proof, ...changes }), {
        ...pinned,
        ...options,
      });
    expect(
      await verify({}, { checkpoints: [monday, tuesday], strict: true }),
    ).toMatchObject({
      ok: true,
      extension: { from: 3, to: 1103 },
    });
    expect((await verify({})).caveats).toMatchObject([
      { code: 'checkpoint-not-kept' },
    ]);
    const other = {
      ...checkpointOver(loginRows(3).reverse()),
      origin: monday.origin,
    };
    expect((await verify({}, { checkpoint: other })).ok).toBe(false);
    expect((await verify({ path: proof.path.toReversed() })).ok).toBe(false);
    // Only its start is witnessed.
    const stale = await verify({ from: cosigned(monday, ana) }, trusting(ana));
    expect(findingsOf(stale)).toEqual(['witness-quorum']);
  });
});

describe('sending a checkpoint to a witness', () => {
  let answer;
  const server = createServer((request, response) => {
    const [status, text] = answer();
    request.resume();
    response.writeHead(status).end(text);
  });
  beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
  afterAll(() => server.close().closeAllConnections());

  async function send(board) {
    const url = `http://127.0.0.1:${server.address().port}`;
    await activitiesFor(ledger).extendCheckpoint(board.name);
    return cosign(board.writer, { ...parseWitnessKey(ana.key), url }).then(
      () => [{ state: 'cosigned' }],
      ({ type, message }) => [{ state: type, reason: message }],
    );
  }
  const toLine = ({ name, bytes }) => `— ${name} ${bytes.toString('base64')}\n`;

  it.each([
    [409, '9\n', 'fork', /has cosigned 9 rows/],
    [409, '2\n', 'fork', /does not extend the 2 rows/],
    [403, '', 'failed', /does not have the board's key/],
    [200, toLine(ana.cosign({ text: 'other\n' })), 'failed', /no valid cosig/],
    [200, 'x'.repeat(70_000), 'failed', /too long/],
  ])(
    'stores nothing on answer %#, an HTTP %d',
    async (status, text, state, reason) => {
      const board = await createTestBoard(ledger);
      await board.append(2);
      answer = () => [status, text];
      expect(await send(board)).toEqual([
        { state, reason: expect.stringMatching(reason) },
      ]);
      expect(await recordsOf(board, NOTES)).toEqual([]);
    },
  );

  it('keeps its last cosignature in force while it is down', async () => {
    const board = await createTestBoard(ledger);
    await board.append(2);
    const { note } = await board.checkpoint();
    answer = () => [200, toLine(ana.cosign(note))];
    expect(await send(board)).toEqual([{ state: 'cosigned' }]);
    await board.append(1);
    answer = () => [503, ''];
    expect(await send(board)).toMatchObject([{ state: 'failed' }]);
    expect(await audit(board, trusting(ana))).toMatchObject({
      live: [],
      witnessed: { size: 2 },
    });
  });
});

it.each([
  [6, 1312, /type ML-DSA-44, which this release does not support/],
  [2, 91, /type 2, which this release does not support/],
  [1, 32, /not a verifier key for cosignatures/],
  [4, 31, /not a verifier key for cosignatures/],
])(
  'says why it refuses a key of type %i and %i bytes',
  (type, size, reason) => {
    const typed = Buffer.alloc(1 + size, 7).fill(type, 0, 1);
    const id = createHash('sha256').update('w\n').update(typed).digest('hex');
    const key = `w+${id.slice(0, 8)}+${typed.toString('base64')}`;
    expect(() => parseWitnessKey(key)).toThrow(reason);
  },
);

it.each([
  [ana.key, /a key, a space and a URL/],
  [`${ana.key} witness.example`, /must be a URL/],
  [`x${ana.key} https://a.example`, /mistyped/],
  [`${ana.key} https://a.example\n${ana.key} https://b.example`, /of one name/],
])('refuses bad witnesses in setting %#', (ELECTORAL_LOG_WITNESSES, reason) => {
  expect(() =>
    readSettings({ ELECTORAL_LOG_WITNESSES }, readWitnesses),
  ).toThrow(reason);
});
