// The end of the election, by the manual. The day had a restore, so the close must be forced.

import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { runCli } from '../support/cli.ts';
import { filesHolding } from '../support/personal-data.ts';
import { readPage, runCommand } from './product.ts';
import { REALM } from './realm.ts';
import { callersOf } from './scoreboard.ts';

const SITES = ['web', 'staff-web'];

export async function closeAndErase(stack, truth) {
  const { board, directory } = stack;
  const archive = directory.at('archive');
  // As on the machine of that help desk.
  const runOn = (site, ...args) =>
    runCli([...args, '--data-dir', directory.path], {
      env: { ELECTORAL_LOG_WEB_INDEX_DIR: directory.at(`${site}/help-desk`) },
    });
  const close = async (...flags) => {
    const args = ['--board', board, '--output', archive, '--json', ...flags];
    const { stdout, stderr } = await runOn('staff-web', 'close', ...args);
    if (!stdout) throw new Error(`close: ${stderr}`);
    return JSON.parse(stdout);
  };
  const pinned = ['--public-key', directory.at('board.pub')];
  const verify = async (path) =>
    (await runCommand(stack, 'verify', path, ...pinned)).code;
  const [caller] = callersOf(truth);
  const places = () =>
    [...SITES, 'service', 'keycloak-log'].flatMap((name) =>
      filesHolding(directory.at(name), caller),
    );

  const stopped = await close();
  const { statement } = await close('--force');
  async function stored(type) {
    const path = `/${REALM}/events?type=${type}&max=100000`;
    return (await (await stack.keycloak.admin('GET', path)).json()).length;
  }
  const second = promisify(execFile)(process.execPath, [
    `${archive}/public/verify.cjs`,
    archive,
    ...pinned,
  ]);
  const found = {
    'stops for the restore alone': [
      stopped.open.map(({ text }) => /\((.*)\)/.exec(text)?.[1] ?? text),
      ['restored'],
    ],
    "counts Keycloak's own events": [
      [statement.counts.logins, statement.counts.failures],
      [await stored('LOGIN'), await stored('LOGIN_ERROR')],
    ],
    'names the restore': [statement.restores.length, 1],
    'verifies whole': [await verify(archive), 0],
    'verifies as its public part': [await verify(`${archive}/public`), 0],
    'passes the second verifier': [await second.then(() => true, String), true],
    'publishes no ID number': [
      callersOf(truth).flatMap((id) => filesHolding(`${archive}/public`, id)),
      [],
    ],
    'had the voter before': [places().length > 0, true],
  };
  const erasures = [];
  for (const site of SITES) {
    const args = ['--board', board, '--archive', archive, '--yes'];
    erasures.push(await runOn(site, 'erase', ...args));
  }
  const page = await readPage(stack, '/').catch(({ message }) => message);
  Object.assign(found, {
    erases: [erasures.filter(({ code }) => code !== 0), []],
    'shows the board no more': [/answered 410/.test(page), true],
    'has the voter nowhere': [places(), []],
  });
  return Object.entries(found).map(([about, [got, want]]) => ({
    about,
    got,
    want,
  }));
}
