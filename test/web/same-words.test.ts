import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { jsonLines, runCli, scratchDirectory } from '../support/cli.ts';
import { waitUntil } from '../support/wait.ts';
import { createBoard, sqliteLedger } from './board.ts';
import { playIncident } from './morning.ts';
import { post, siteServer, textOf } from './serve.ts';

const serve = siteServer();
const directory = scratchDirectory();
let env, ledger, board, url;
const cli = async (...args) =>
  (await runCli(args, { env, cwd: directory.path })).stdout;
// The site shows a command as code, and a time in its own zone.
const plain = (text) => text.replace(/[`\s]/g, '');
const afterTime = (summary) => summary.split(' UTC ').at(-1);

beforeAll(async () => {
  ({ env, ledger } = await sqliteLedger(directory.path));
  board = await createBoard(ledger);
  await playIncident(board);
  await board.fail(['user_disabled'], { username: 'zoe', at: Date.now() });
  url = await serve(env);
});
afterAll(() => ledger.close());

async function expectAllToSay(sentences, ...readers) {
  for (const read of readers) {
    await waitUntil(async () => {
      const text = plain(await read());
      for (const each of sentences) expect(text).toContain(plain(each));
    });
  }
}

it("words an incident alike in the command, the site, the report and the webhook's record", async () => {
  // `--json` prints the record that the webhook sends.
  const [record] = jsonLines(await cli('incidents', '--json'));
  expect(record.summary).toMatch(/^Since \d{4}-\d\d-\d\d \d\d:\d\d UTC every/);
  const path = join(directory.path, 'report.html');
  await cli('report', '--board', board.name, '--output', path);
  const printed = await cli('incidents');
  const command = () => printed;
  const site = () => textOf(fetch(`${url}/incidents`));
  const report = () => textOf(new Response(readFileSync(path)));

  await expectAllToSay([record.summary], command);
  await expectAllToSay([record.fix], command, site);
  await expectAllToSay(
    [
      afterTime(record.summary),
      `Likeliest cause: ${record.explanation}`,
      'Logged in since: 0 of 55 voters.',
    ],
    command,
    site,
    report,
  );
  await expectAllToSay(
    ['Voter disabled or locked'],
    () => cli('locked-out'),
    () => textOf(fetch(`${url}/locked-out`)),
    report,
  );
});

it("gives a voter's next step alike in the commands and the site", async () => {
  const [{ next_step }] = jsonLines(await cli('attempts', '--json'));
  await expectAllToSay(
    [next_step],
    () => cli('locked-out', '--json'),
    () => textOf(post(`${url}/voters`, { voter: 'Votante 160' })),
  );
});
