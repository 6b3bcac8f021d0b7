import {
  appendFileSync,
  copyFileSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { withTimings } from '../../../core/concurrency/timings.ts';
import { KeycloakLogReader } from '../../../diagnosis/keycloak-log/index.ts';
import { followLog } from '../../../diagnosis/keycloak-log/follow.ts';
import { forwardFailures } from '../../../diagnosis/keycloak-log/forward.ts';
import { loadPosition } from '../../../diagnosis/keycloak-log/position-file.ts';
import { scratchDirectory } from '../../support/cli.ts';
import { expiredLogin } from '../../support/keycloak-log.ts';
import { TEST_TIMINGS } from '../../support/timings.ts';
import { waitUntil } from '../../support/wait.ts';

const scratch = scratchDirectory();
const board = { tenantId: 't', electionEventId: 'e' };

/** A log, and followers of it that share one saved position. */
function setUp() {
  const log = join(mkdtempSync(join(scratch.path, 'logs')), 'server.log');
  writeFileSync(log, '');
  const [sent, warnings] = [[], []];
  let position;
  const write = (name, path = log) =>
    appendFileSync(path, expiredLogin(board, name).lines);
  const follow = (send = async (failures) => sent.push(...failures)) => {
    const stop = new AbortController();
    const { signal } = stop;
    const warn = (text) => warnings.push(text);
    const done = withTimings(TEST_TIMINGS, () =>
      forwardFailures(followLog(log, { from: position, warn, signal }), {
        reader: new KeycloakLogReader(),
        send,
        save: async (next) => (position = next),
        signal,
      }),
    );
    return { done, stop: () => (stop.abort(), done) };
  };
  const names = () =>
    sent.map(({ certificate }) => /CN=(\w+)/.exec(certificate.subjectDn)[1]);
  const untilSent = (expected) =>
    waitUntil(
      () => expect([...new Set(names())].join('')).toBe(expected),
      30_000,
    );
  return { log, write, follow, sent, warnings, names, untilSent };
}

const ROTATIONS = {
  renaming: (log, to) => (renameSync(log, to), writeFileSync(log, '')),
  'copying and truncating': (log, to) => (
    copyFileSync(log, to),
    truncateSync(log)
  ),
  compressing(log, to) {
    writeFileSync(`${to}.gz`, gzipSync(readFileSync(log)));
    rmSync(log);
    writeFileSync(log, '');
  },
};

describe.each(Object.entries(ROTATIONS))('rotation by %s', (_, rotate) => {
  it('loses no failure, while following or twice meanwhile', async () => {
    const { log, write, follow, warnings, untilSent } = setUp();
    write('A');
    const first = follow();
    await untilSent('A');
    write('B');
    rotate(log, `${log}.1`);
    write('C');
    await untilSent('ABC');
    await first.stop();

    write('D');
    rotate(log, `${log}.2`);
    write('E');
    rotate(log, `${log}.3`);
    write('F');
    const second = follow();
    await untilSent('ABCDEF');
    await second.stop();
    expect(warnings).toEqual([]);
  });
});

it('reads a renamed file for as long as Keycloak writes it', async () => {
  const { log, write, follow, untilSent } = setUp();
  write('A');
  const follower = follow();
  await untilSent('A');
  ROTATIONS.renaming(log, `${log}-old`);
  write('B', `${log}-old`);
  await untilSent('AB');
  await follower.stop();
});

it('says so when the rest of a rotated file is gone', async () => {
  const { log, write, follow, warnings, untilSent } = setUp();
  write('A');
  const first = follow();
  await untilSent('A');
  await first.stop();
  write('X');
  truncateSync(log);
  write('B', `${log}.1`);
  write('C');
  const second = follow();
  await untilSent('ABC');
  await second.stop();
  expect(warnings).toEqual([expect.stringContaining('was rotated')]);
});

it('goes on where it stopped, also in the middle of a line', async () => {
  const { log, write, follow, sent, names, untilSent } = setUp();
  const { lines } = expiredLogin(board, 'B');
  write('A');
  const first = follow();
  await untilSent('A');
  appendFileSync(log, lines.slice(0, -40));
  await first.stop();
  appendFileSync(log, lines.slice(-40));
  const second = follow();
  await untilSent('AB');
  await second.stop();
  expect(names()).toEqual(['A', 'B']);
  expect(sent.map(({ cause }) => cause)).toEqual(['expired', 'expired']);
});

it('saves no position past a failure that was not sent', async () => {
  const { write, follow, untilSent } = setUp();
  write('A');
  const failing = follow(() => Promise.reject(new Error('down')));
  await expect(failing.done).rejects.toThrow('down');
  await failing.stop().catch(() => {});
  const second = follow();
  await untilSent('A');
  await second.stop();
});

it('sends an error that no event follows, without another line', async () => {
  const { log, follow, sent } = setUp();
  appendFileSync(log, expiredLogin().lines);
  const follower = follow();
  await waitUntil(() =>
    expect(sent).toMatchObject([{ cause: 'expired', events: [] }]),
  );
  await follower.stop();
});

it('does not take another file for a position', async () => {
  await expect(loadPosition(scratch.write('notes', 'mine'))).rejects.toThrow(
    'it holds something else',
  );
});
