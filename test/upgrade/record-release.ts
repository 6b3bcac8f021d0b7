// Saves what a release stores and prints, so that `npm test` can hold today's
// code to it without git history. It never records over what is saved. Run it with
// `npx jest --selectProjects record --testPathPatterns record-release`.
import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { chains, named } from '../diagnosis/certificates/vectors.ts';
import { jsonLines, scratchDirectory } from '../support/cli.ts';
import { deploymentPerTest } from '../support/deployment.ts';
import { readRawDeadLetters } from '../support/dead-letters.ts';
import { undeliveredLine } from '../support/keycloak-log.ts';
import { findStatement, toInternalMessage, toRow } from '../support/sequent.ts';
import { happening } from '../support/stored-events.ts';
import { boardKey } from '../support/rows.ts';
import { waitUntil } from '../support/wait.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import {
  addCause,
  outputOf,
  rawPair,
  SAMPLE_COUNTS,
  sampleElection,
  untilCheckpointed,
  untilListed,
} from './election.ts';
import { describeCommands, describeOfflineOutputs } from './interface.ts';
import {
  describeLiveInterface,
  outsideServers,
  searchHelpDesk,
  startHelpDesk,
} from './live-interface.ts';
import { buildRelease, loadFromBuild, RELEASES } from './release.ts';
import {
  copySavedBoard,
  placesOf,
  printoutsOf,
  savedBoard as board,
  savedBoardEnv,
} from './saved-board.ts';
import { describeExports } from './typed-exports.ts';

const deploy = deploymentPerTest();
const ofBoard = ['--board', board.name];
const outside = outsideServers();

for (const release of RELEASES) {
  const [ledger, copy] = [scratchDirectory().path, scratchDirectory().path];
  const isSealed = release.format >= 2;
  const save = (name, text) => writeFileSync(release.path(name), text);
  const saveJson = (name, value) => save(name, JSON.stringify(value, null, 1));

  function saveInputs(deployment) {
    const { leafPem, bundlePem } = named(chains, 'trusted-direct');
    save('voter.pem', leafPem);
    save('bundle.pem', bundlePem);
    save(
      'other-bundle.pem',
      named(chains, 'bundle-has-intermediate-but-not-its-root').bundlePem,
    );
    save('board.pub', boardKey.publicKey.base64);
    cpSync(deployment.env.ELECTORAL_LOG_KEY_FILE, release.path('key.txt'));
    const events = rawPair(board).map(({ content }) => `${content}\n`);
    save('events.jsonl', events.join(''));
  }

  /** A cause, a second checkpoint with a cosignature, an index and an access record. */
  async function addFormat2(deployment, root, cli) {
    const early = release.path('early-checkpoint.txt');
    save('witness.txt', outside.witnessKey);
    writeFileSync(early, await outputOf(cli, 'checkpoint', ...ofBoard));
    const { message, lines } = await addCause(deployment, board, root);
    save('keycloak.log', lines);
    await waitUntil(async () => {
      const note = await untilCheckpointed(cli, board, SAMPLE_COUNTS.rows + 1);
      const { stdout } = await cli(['verify', ...ofBoard, '--json']);
      expect(note).toContain(`seals ${JSON.parse(stdout).seals.count} `);
      expect(note).toContain('— witness.example');
    });
    save(
      'consistency.txt',
      await outputOf(cli, 'prove', '--from', early, ...ofBoard),
    );
    const site = await startHelpDesk(root, deployment);
    await searchHelpDesk(site, board, 'Muñoz');
    await (await fetch(`${site}/log.csv?board=${board.name}`)).text();
    return message;
  }

  /** The attestation of a gap, the dead letters with Sequent 10.0's vote, and events for `compare`. */
  async function addFormat3(deployment, cli) {
    await cli(['keycloak-log', '-'], {}, undeliveredLine(board));
    const vote = findStatement('CastVoteWithChannel');
    await deployment.publish(toInternalMessage(board, toRow(vote.row)));
    await untilListed(
      cli,
      ['dead-letters', 'list'],
      SAMPLE_COUNTS.deadLetters + 1,
    );
    saveJson('dead-letters.json', await readRawDeadLetters(deployment.queue));
    // Keycloak's event for each successful login, and one that the log lacks.
    const logins = jsonLines(
      await outputOf(cli, 'search', '--type', 'LOGIN', '--json'),
    ).slice(0, 3);
    const events = ['Voter 0', 'Voter 1', 'Voter 2', 'Never logged'].map(
      (name, index) => {
        const time = Date.parse((logins[index] ?? logins[2]).time) + index;
        return happening(name, time, { userId: undefined }).event;
      },
    );
    saveJson('keycloak-events.json', events);
    await waitUntil(async () => {
      const { stdout } = await cli(['verify', ...ofBoard, '--json']);
      const { seals, completeness } = JSON.parse(stdout);
      expect(completeness.gaps).not.toEqual([]);
      expect(await outputOf(cli, 'checkpoint', ...ofBoard)).toContain(
        `seals ${seals.count} `,
      );
    });
  }

  async function saveChangeOfKey(cli) {
    const env = copySavedBoard(release, copy);
    const onCopy = (args) => cli(args, env);
    save('new-key.txt', vectors.keys.user.private_der_b64);
    await outputOf(
      onCopy,
      ...['change-key', ...ofBoard, '--old-key', release.path('key.txt')],
      ...['--new-key', release.path('new-key.txt')],
    );
    save(
      'new-key-export.jsonl',
      await outputOf(onCopy, 'export', '--seals', ...ofBoard),
    );
  }

  const test = existsSync(release.directory) ? it.skip : it;
  test(`saves what ${release.commit} stores and prints`, async () => {
    const root = await buildRelease(release);
    mkdirSync(release.directory);
    const deployment = await deploy({
      ...savedBoardEnv(ledger),
      ...outside.env(),
    });
    const cli = (args, env, input) =>
      deployment.cli(args, { root, env, input });
    saveInputs(deployment);

    const load = (path) => loadFromBuild(root, path);
    const { SqliteLedger } = load('ledger/sqlite');
    await new SqliteLedger(ledger).createBoard(board.name);
    const service = await deployment.start({ root });
    const messages = sampleElection(board);
    await deployment.publish(messages);
    await untilListed(cli, ['attempts'], SAMPLE_COUNTS.attempts);
    await untilCheckpointed(cli, board, SAMPLE_COUNTS.rows);
    if (isSealed) messages.push(await addFormat2(deployment, root, cli));
    if (release.format >= 3) await addFormat3(deployment, cli);
    const added = Number(isSealed);
    saveJson('stored.json', {
      messages,
      rows: await untilListed(cli, ['search'], SAMPLE_COUNTS.rows + added),
      attempts: await untilListed(
        cli,
        ['attempts'],
        SAMPLE_COUNTS.attempts + added,
      ),
    });
    for (const [file, args] of printoutsOf(release)) {
      save(file, await outputOf(cli, ...args));
    }
    save('cut-export.csv', release.text('export.csv').replace(/[^\n]+\n$/, ''));
    for (const [saved, place] of Object.entries(placesOf(release))) {
      const [from, to] = [join(ledger, place), release.path(saved)];
      if (saved.endsWith('.db')) await new Database(from).backup(to);
      else cpSync(from, to);
    }
    if (isSealed) await saveChangeOfKey(cli);

    const live = { root, deployment, service, board, outside };
    saveJson('interface.json', {
      commands: describeCommands(load('cli/program').createProgram('0')),
      offlineJson: await describeOfflineOutputs(cli, release, board.name),
      ...(await describeLiveInterface(release, live)),
      types: describeExports(root),
      values: Object.keys(load('index')),
    });
    if (release.format < 3) return;
    const archive = ['--output', release.path('archive'), '--force'];
    await outputOf(cli, 'close', ...ofBoard, ...archive);
  }, 900_000);
}
