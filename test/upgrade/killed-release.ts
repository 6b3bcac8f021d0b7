// What a release leaves behind when it is killed. `root` is the directory of its build.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { failure, login, logins, pair } from '../support/events.ts';
import { expiredLogin } from '../support/keycloak-log.ts';
import { findStatement, toInternalMessage, toRow } from '../support/sequent.ts';
import { waitUntil } from '../support/wait.ts';
import {
  outputOf,
  rawPair,
  SAMPLE_COUNTS,
  sampleElection,
  untilCheckpointed,
  untilListed,
} from './election.ts';
import { searchHelpDesk, startHelpDesk } from './live-interface.ts';

function untilRunning(deployment, type, condition = '') {
  const query = `WorkflowType = '${type}' AND ExecutionStatus = 'Running' ${condition}`;
  return waitUntil(async () => {
    const found = await deployment.workflows(query);
    expect(found).not.toEqual([]);
    return found[0];
  });
}

/** Fills a board with the release, and reads all of it back with the release. */
export async function fillBoard(root, deployment, board) {
  const cli = (args) => deployment.cli(args, { root });
  const ofBoard = (...args) => outputOf(cli, ...args, '--board', board.name);
  await deployment.start({ root });
  const messages = sampleElection(board);
  await deployment.publish(messages);
  const { rows, attempts, deadLetters } = SAMPLE_COUNTS;
  const before = {
    messages,
    rows: await untilListed(cli, ['search', '--board', board.name], rows),
    attempts: await untilListed(
      cli,
      ['attempts', '--board', board.name],
      attempts,
    ),
    deadLetters: await untilListed(cli, ['dead-letters', 'list'], deadLetters),
    checkpoint: await untilCheckpointed(cli, board, rows),
    archive: await ofBoard('export'),
  };
  // A late seal can replace the newest checkpoint, so the proof names the kept one.
  const kept = join(deployment.directory.path, 'checkpoint.txt');
  writeFileSync(kept, before.checkpoint);
  before.proof = await ofBoard('prove', '--row', '2', '--checkpoint', kept);
  await searchHelpDesk(await startHelpDesk(root, deployment), board, 'Muñoz');
  for (const { server } of deployment.services) await server.stop('SIGKILL');
  return before;
}

/** Leaves an event at each stage at which a kill can find one. */
export async function killAtWork(root, deployment, board, lateBoard) {
  const [half, partner] = rawPair(board);
  const retrying = [...logins(lateBoard, 5), ...pair(lateBoard, 'Late')];
  const env = { ELECTORAL_LOG_PAIR_WINDOW_MS: '600000' };
  const service = await deployment.start({ root, env });
  await deployment.publish(half, retrying);
  await deployment.stuckWorkflow(lateBoard);
  await untilRunning(deployment, 'recordVerdicts');
  await untilListed(
    (args) => deployment.cli(args, { root }),
    ['search', '--board', board.name],
    SAMPLE_COUNTS.rows + 1,
  );
  await service.server.stop('SIGKILL');

  const neverRun = login(board, 'Accepted with no worker');
  const bridge = await deployment.start({ root, args: ['--role', 'bridge'] });
  await deployment.publish(neverRun);
  await untilRunning(
    deployment,
    'recordEvents',
    `AND ElectoralBoard = '${board.name}'`,
  );
  await bridge.server.stop('SIGKILL');

  const queued = login(board, 'Still in the queue');
  await deployment.publish(queued);
  await untilRunning(deployment, 'correlateFailures');
  await untilRunning(deployment, 'checkpointBoards');
  return { half, partner, retrying, others: [neverRun, queued] };
}

/** A failure that waits in the queue, and its cause in a workflow that no worker has run. */
export async function leaveCause(root, deployment) {
  const board = await deployment.newBoard();
  await deployment.publish(failure(board, 'access_denied', 'Eva'));
  const input = expiredLogin(board, 'Eva').lines;
  await deployment.cli(['keycloak-log', '-'], {
    root,
    input,
  });
  await untilRunning(deployment, 'recordCauses');
  return board;
}

/** Sends a Sequent 10.0 vote, of which release 0.1.0 makes a dead letter. */
export async function leaveDeadVote(root, deployment) {
  const board = await deployment.newBoard();
  const message = toInternalMessage(
    board,
    toRow(findStatement('CastVoteWithChannel').row),
  );
  const { server } = await deployment.start({
    root,
    args: ['--role', 'bridge'],
  });
  await deployment.publish(message);
  await waitUntil(async () =>
    expect((await deployment.deadLetters()).at(-1).id).toBe(message.id),
  );
  await server.stop();
  return { board, id: message.id };
}
