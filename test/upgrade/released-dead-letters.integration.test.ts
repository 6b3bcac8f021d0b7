import { OWN_QUEUE } from '../../clients/queue/connection.ts';
import { select } from '../../ledger/select.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { jsonLines, scratchDirectory } from '../support/cli.ts';
import { fillQueue } from '../support/dead-letters.ts';
import { deploymentPerTest, rowsOf } from '../support/deployment.ts';
import { runDoctor } from '../support/doctor.ts';
import { findStatement, toRow } from '../support/sequent.ts';
import { waitUntil } from '../support/wait.ts';
import { outputOf } from './election.ts';
import { RELEASES } from './release.ts';
import { copySavedBoard, savedBoard } from './saved-board.ts';

const deploy = deploymentPerTest();
const directory = scratchDirectory();
const release = RELEASES.find(({ format }) => format === 3);
const CHECK = 'votes among the dead letters';

it("names and stores the Sequent 10.0 vote among release 0.1.0's dead letters", async () => {
  const deployment = await deploy({
    ...copySavedBoard(release, directory.path),
    ELECTORAL_LOG_QUEUE: 'votes',
    TEMPORAL_TASK_QUEUE: 'released-votes',
  });
  const { queue, ledger } = deployment;
  const cli = (args) => deployment.cli(args);
  const deadLetters = release
    .json('dead-letters.json')
    .map(({ content, properties }) => ({
      content: Buffer.from(content),
      properties,
    }));
  await fillQueue(queue, queue.deadLetterQueue, OWN_QUEUE, deadLetters);

  expect((await runDoctor(deployment)).checks).toMatchObject({
    'dead letters': { detail: expect.stringMatching(/^3 messages wait/) },
    [CHECK]: {
      status: 'failed',
      detail: expect.stringContaining('1 cast vote in'),
    },
  });
  const listed = jsonLines(
    await outputOf(cli, 'dead-letters', 'list', '--json'),
  );
  expect(listed).toMatchObject([
    { is_vote: false },
    { is_vote: false },
    { is_vote: true, code: 'undecodable-row' },
  ]);

  await deployment.start();
  expect(await outputOf(cli, 'dead-letters', 'replay')).toMatch(
    /undecodable-row.*\[CAST VOTE]\n$/,
  );
  const board = { ledger, name: savedBoard.name };
  const rows = await rowsOf(board, release.json('stored.json').rows.length + 1);
  expect(rows.at(-1)).toMatchObject({
    type: 'CastVote',
    event_id: listed[2].id,
  });
  // As the voter's ballot lookup finds it.
  const vote = toRow(findStatement('CastVoteWithChannel').row);
  expect(
    await select(
      board,
      MESSAGES,
      "WHERE statement_kind = 'CastVote' AND ballot_id = @ballot",
      { ballot: vote.ballot_id },
    ),
  ).toMatchObject([vote]);
  await waitUntil(async () =>
    expect(await deployment.deadLetters()).toHaveLength(2),
  );
  expect((await runDoctor(deployment)).checks[CHECK].status).toBe('ok');
});
