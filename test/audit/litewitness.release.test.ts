import { once } from 'node:events';
import { createServer } from 'node:http';
import { withBroker, withChannel } from '../../clients/queue/connection.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { latestCheckpoint } from '../../ledger/checkpoints.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { scratchDirectory } from '../support/cli.ts';
import { deploymentPerTest } from '../support/deployment.ts';
import { login } from '../support/events.ts';
import { boardKey, loginEntry } from '../support/rows.ts';
import { waitUntil } from '../support/wait.ts';
import { fakeWitness } from './fake-witness.ts';
import { missingForWitness, startLitewitness } from './litewitness.ts';
import { insert, recordsOf } from './sealed-support.ts';

const directory = scratchDirectory();
const deploy = deploymentPerTest();
const canRun = missingForWitness.length === 0;
if (!canRun) {
  process.stderr.write(
    `SKIPPED without ${missingForWitness.join(', ')}: the test with a real witness\n`,
  );
}

let witness;
/** It takes requests, and never answers. */
const silent = { ...fakeWitness('silent.example'), server: createServer() };

beforeAll(async () => {
  if (!canRun) return;
  witness = await startLitewitness(directory.path);
  await once(silent.server.listen(0, '127.0.0.1'), 'listening');
}, 600_000);
afterAll(async () => {
  await witness?.stop();
  silent.server.close().closeAllConnections();
});

(canRun ? it : it.skip)(
  'has litewitness cosign a growing board, and refuse a rebuilt one',
  async () => {
    const deployment = await deploy({
      ELECTORAL_LOG_CHECKPOINT_SECONDS: '1',
      ELECTORAL_LOG_WITNESSES: `${silent.key} http://127.0.0.1:${silent.server.address().port}, ${witness.key} ${witness.url}/`,
    });
    const board = await deployment.newBoard();
    const service = await deployment.start();
    const run = (...args) => deployment.cli([...args, '--board', board.name]);
    const save = async (name, ...args) =>
      directory.write(name, (await run(...args)).stdout);
    const gauge = (name, value, from = service) =>
      waitUntil(async () => {
        const labels = `{board="${board.name}"${/witness/.test(name) ? ',witness="witness.example"' : ''}}`;
        expect(await from.metric(name + labels)).toBe(value);
      });
    const cosigned = (size) =>
      waitUntil(async () =>
        expect(await latestCheckpoint(board)).toMatchObject({
          size,
          text: expect.stringContaining('— witness.example '),
        }),
      );
    const logins = (count) =>
      deployment.publish(
        Array.from({ length: count }, (_, n) => login(board, `Ana ${n}`)),
      );

    await logins(3);
    await gauge('witness_failing', 1);
    expect(service.log()).toContain('it does not know this board');
    witness.follow(
      JSON.parse((await run('checkpoint', '--json')).stdout).verifier_key,
    );
    await cosigned(3);
    await gauge('witness_failing', 0);
    const monday = await save('monday', 'checkpoint');
    await logins(8);
    await cosigned(11);

    const trust = [
      ...[
        '--public-key',
        directory.write('board.pub', boardKey.publicKey.base64),
      ],
      ...['--witness', witness.key],
    ];
    const lastLine = async (...args) => {
      const { code, stdout } = await deployment.cli([
        'verify',
        ...args,
        ...trust,
      ]);
      return `${code} ${stdout.trim().split('\n').at(-1)}`;
    };
    expect(
      await lastLine('--board', board.name, '--checkpoint', monday, '--strict'),
    ).toBe(
      "0 OK: 11 rows, no findings. 11 sealed, 0 only signed by Sequent, 0 unchecked. Key pinned. A kept checkpoint reaches row 3; the log's own reaches row 11. Witnessed up to row 11 (quorum 1 of 1).",
    );
    const growth = await save('growth', 'prove', '--from', monday);
    expect(await lastLine(growth, '--checkpoint', monday, '--strict')).toMatch(
      /^0 OK: a proof that the log grew from 3 to 11 rows.* Witnessed up to row 11 /,
    );
    const row = await save('row', 'prove', '--row', '2');
    const both = ['--witness', directory.write('silent.vkey', silent.key)];
    expect(await lastLine(row, ...both)).toMatch(/^1 FAILED: 1 finding/);
    expect(await lastLine(row, ...both, '--quorum', '1')).toMatch(
      /^0 .*1 of 2/,
    );

    const [genuine] = await recordsOf(board, MESSAGES);
    await insert(board, MESSAGES, { ...genuine, id: 12 });
    await gauge('unsealed_rows', 1);
    await cosigned(12);

    // The holder of the key starts the board again, with other rows.
    await service.server.stop();
    for (const table of await board.ledger.listTables(board.name)) {
      if (/revisions|sqlite/.test(table)) continue;
      await board.ledger.execute(board.name, `DROP TABLE ${table}`);
    }
    // With its marks, the service would refuse to checkpoint the new board.
    await withBroker(deployment.queue, (connection) =>
      withChannel(connection, async (channel) => {
        for (const suffix of ['marks', 'reconciliation'])
          await channel.deleteQueue(`${deployment.queue.queue}_${suffix}`);
      }),
    );
    await board.ledger.createBoard(board.name);
    await new BoardWriter(board).append(
      Array.from({ length: 13 }, (_, n) => loginEntry(`rebuilt ${n}`)),
    );
    await gauge('witness_fork', 1, await deployment.start());
    expect(await lastLine('--board', board.name)).toMatch(
      /^1 FAILED: 1 finding/,
    );
    expect(await run('prove', '--from', monday)).toMatchObject({
      code: 1,
      stdout: '',
    });
  },
);
