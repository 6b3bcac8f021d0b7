// The steps of "Backup and restore" in docs/operations.md, on a ledger of this file's own.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findImmudb, startImmudb } from '../../dev/immudb.ts';
import { latestCheckpoint } from '../../ledger/checkpoints.ts';
import { backUp } from '../support/backup.ts';
import { jsonLines, scratchDirectory } from '../support/cli.ts';
import {
  attemptsOf,
  deploymentPerTest,
  rowsOf,
  sharedServers,
} from '../support/deployment.ts';
import { runDoctor } from '../support/doctor.ts';
import { failure, login, logins, pair } from '../support/events.ts';
import { expiredLogin } from '../support/keycloak-log.ts';
import { happening } from '../support/stored-events.ts';
import { waitUntil } from '../support/wait.ts';

const deploy = deploymentPerTest();
const own = { directory: scratchDirectory().path };
beforeAll(async () => {
  const env = {
    ELECTORAL_LOG_LEDGER: 'sqlite',
    ELECTORAL_LOG_SQLITE_DIR: own.directory,
  };
  Object.assign(own, findImmudb() ? await startImmudb(own) : { env });
});
afterAll(() => own.server?.stop('SIGKILL'));

const checkpointOf = (board, size) =>
  waitUntil(async () => {
    const latest = await latestCheckpoint(board);
    expect(latest).toMatchObject({ size });
    return latest.text;
  });

it.each(['running', 'killed'])(
  'keeps a restore as a finding and undoes it, with the service %s meanwhile',
  async (state) => {
    const deployment = await deploy(
      {
        ELECTORAL_LOG_CHECKPOINT_SECONDS: '1',
        ELECTORAL_LOG_RECONCILE_SECONDS: '1',
      },
      { ...sharedServers(), ...own.env },
    );
    const save = (name, text) => {
      writeFileSync(join(deployment.directory.path, name), text);
      return join(deployment.directory.path, name);
    };
    const [board, untouched] = [
      await deployment.newBoard(),
      await deployment.newBoard(),
    ];
    const verify = (...flags) =>
      deployment.cli(['verify', '--board', board.name, ...flags]);
    let service = await deployment.start();
    await deployment.publish(logins(board, 3), login(untouched, 'Ana'));
    await Promise.all([checkpointOf(board, 3), checkpointOf(untouched, 1)]);
    const restore = await backUp(
      own,
      join(deployment.directory.path, 'backup'),
    );

    const lost = happening('Lost', Date.now());
    const cause = expiredLogin(board, 'Eva').lines;
    await deployment.publish(
      lost.toMessage(board),
      pair(board, 'Bea'),
      failure(board, 'access_denied', 'Eva'),
    );
    await deployment.cli(['keycloak-log', '-'], { input: cause });
    const judged = [{ verdict: 'voter-not-registered' }, { cause: 'expired' }];
    await waitUntil(async () =>
      expect(await attemptsOf(board, 2)).toMatchObject(judged),
    );
    const before = await rowsOf(board, 7);
    const kept = save('kept', await checkpointOf(board, 7));
    if (state === 'killed') await service.server.stop('SIGKILL');
    await restore();
    if (state === 'killed') {
      expect((await runDoctor(deployment)).failed).toContain(
        'high-water marks',
      );
      service = await deployment.start();
    }

    // Neither new rows, which take the lost ids, nor a restart makes it pass.
    await deployment.publish(logins(board, 6));
    await rowsOf(board, 9);
    await waitUntil(async () =>
      expect((await verify()).stdout).toMatch(
        /restored from a backup.*FAILED/s,
      ),
    );
    await service.server.stop();
    await deployment.start();
    await waitUntil(async () =>
      expect((await runDoctor(deployment)).failed).toEqual([
        'high-water marks',
        'checkpoints',
      ]),
    );
    const compare = () =>
      deployment.cli([
        'compare',
        save('events', JSON.stringify(lost.event)),
        '--board',
        board.name,
        '--add-missing',
      ]);
    expect((await compare()).stderr).toContain('Run `recover` first');

    const { code, stdout } = await deployment.cli(['recover', '--json']);
    expect(jsonLines(stdout)).toEqual([
      { kind: 'restore', board: board.name, rows: 4, error: null },
    ]);
    expect(code).toBe(0);
    expect((await deployment.cli(['recover'])).stdout).toBe('');
    expect((await compare()).stdout).toContain('Added: 0 events');
    const same = ({ event_id, time, body }) => ({ event_id, time, body });
    expect((await rowsOf(board, 13)).slice(9).map(same)).toEqual(
      before.slice(3).map(same),
    );
    expect(await attemptsOf(board, 2)).toMatchObject(judged);
    await checkpointOf(board, 13);
    await waitUntil(async () =>
      expect((await runDoctor(deployment)).failed).toEqual([]),
    );

    expect(await verify()).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/RESTORED from a backup\.\n$/),
    });
    expect(await verify('--checkpoint', kept)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining(
        'is there, unchanged. These came back: 4-7 as 10-13',
      ),
    });
  },
  300_000,
);
