import { gzipSync } from 'node:zlib';
import { toBoardName } from '../../core/events/election-event.ts';
import { streamJsonObjects } from '../../core/input/json-objects.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { openLedger } from '../../ledger/open.ts';
import { jsonLines, runCli, scratchDirectory } from '../support/cli.ts';
import { collect, loginEntry } from '../support/rows.ts';
import { happening, serveKeycloak } from '../support/stored-events.ts';

const directory = scratchDirectory();
const keycloak = serveKeycloak();
const election = { tenantId: 't', electionEventId: 'e' };
const name = toBoardName('s', election);
const env = {
  ELECTORAL_LOG_LEDGER: 'sqlite',
  ELECTORAL_LOG_SQLITE_DIR: directory.path,
};
const day = ['Ana', 'Íñigo "{', 'Bea', 'Eva'].map((voter, n) =>
  happening(voter, Date.UTC(2026, 2, 2, 9, n)),
);
const events = day.map(({ event }) => event);
const lost = happening('Lost', events[1].time + 1).event;

beforeAll(async () => {
  const ledger = await openLedger({
    kind: 'sqlite',
    directory: directory.path,
  });
  await ledger.createBoard(name);
  await new BoardWriter({ ledger, name }).append(
    day.map(({ event, sent }, n) =>
      loginEntry(`m${n}`, { ...sent, time: event.time / 1000 }),
    ),
  );
  ledger.close();
});

let files = 0;
const save = (content) => directory.write(`events-${files++}.json`, content);
const run = (args, options) =>
  runCli(['compare', '--board', name, ...args], { env, ...options });

it('agrees with pages that overlap, in any form, and says what it compared', async () => {
  const { code, stdout } = await run(
    [
      save(gzipSync(JSON.stringify(events.slice(2).reverse(), null, 2))),
      save(
        Buffer.from(
          `\ufeff${JSON.stringify(events.slice(1, 3))}\r\n[]`,
          'utf16le',
        ),
      ),
      '-',
    ],
    {
      input: events
        .slice(0, 2)
        .map((event) => `${JSON.stringify(event)}\n`)
        .join(''),
    },
  );
  expect(stdout).toContain(
    'Compared 4 stored events from 2026-03-02T09:00:00.000Z to 2026-03-02T09:03:00.000Z with 4 Keycloak rows: 4 match. Types: LOGIN.',
  );
  expect(code).toBe(0);
});

it('lists what is missing and what is extra', async () => {
  const { code, stdout } = await run([
    save(JSON.stringify([...events.toSpliced(2, 1), lost])),
    '--json',
  ]);
  expect(jsonLines(stdout)).toMatchObject([
    { kind: 'missing', event_id: lost.id, type: 'LOGIN', user_id: 'id-Lost' },
    { kind: 'extra', id: 3, user_id: 'id-Bea' },
    { kind: 'summary', result: 'differ', matched: 3, missing: 1, extra: 1 },
  ]);
  expect(code).toBe(1);
});

it.each([
  ['no event', '[]', /CANNOT TELL: there is no stored event/],
  [
    'expired events',
    JSON.stringify(events.slice(1)),
    /CANNOT TELL: .*no event for 1 login row/,
  ],
  ['an empty file', '', /is empty/],
  ['a file that is cut off', JSON.stringify(events).slice(0, -1), /is cut off/],
  [
    "Keycloak's refusal",
    '{"error":"HTTP 401 Unauthorized"}',
    /line 1 .* is no stored event/,
  ],
  ['a log', '2026-03-02 09:00:00 INFO', /line 1 .* is not a JSON object/],
  ['a huge object', `{"a":"${'x'.repeat(600_000)}`, /larger than the limit/],
  [
    'times in seconds',
    JSON.stringify({ ...lost, time: 1772442000 }),
    /seems to be in seconds/,
  ],
  [
    'two realms',
    JSON.stringify([...events, { ...lost, realmId: 'other' }]),
    /more than one realm/,
  ],
  [
    'another realm',
    JSON.stringify({ ...lost, realmName: 'tenant-t-event-x' }),
    /not that of board/,
  ],
])('cannot tell from %s', async (_, content, reason) => {
  const { code, stdout, stderr } = await run([save(content)]);
  expect(stdout + stderr).toMatch(reason);
  expect(stdout).not.toMatch(/^(OK|extra)/m);
  expect(code).toBe(2);
});

it('asks the admin API, and cannot tell if that refuses or stores no events', async () => {
  keycloak.holds(election, events);
  const ask = (more) =>
    run([], { env: { ...env, ...keycloak.env(), ...more } });
  expect((await ask()).code).toBe(0);
  expect(
    await ask({ ELECTORAL_LOG_KEYCLOAK_CLIENT_SECRET: 'wrong' }),
  ).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("401: check the client's id and secret"),
  });
  keycloak.config.eventsEnabled = false;
  expect(await ask()).toMatchObject({
    code: 2,
    stdout: expect.stringContaining('does not store events now'),
  });
  expect((await run([])).stderr).toContain(
    'give a file of stored events, or set ELECTORAL_LOG_KEYCLOAK_URL',
  );
});

it('has verify and the report say that the log was not compared', async () => {
  for (const command of ['verify', 'report']) {
    const output = command === 'report' ? ['--output', '-'] : [];
    const { stdout } = await runCli([command, '--board', name, ...output], {
      env,
    });
    expect(stdout).toContain('not compared with Keycloak');
  }
});

it('reads the same objects wherever the chunks end', async () => {
  const values = [{ a: '\\"}ñ', b: [{}] }, ...events];
  const chunks = [...Buffer.from(JSON.stringify(values))].map((byte) =>
    Buffer.of(byte),
  );
  const objects = await collect(streamJsonObjects(chunks, 'it', 1000));
  expect(objects.map(({ value }) => value)).toEqual(values);
});
