import { readDialectEvidence } from '../../clients/dialect-guard.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { newestDialect } from '../../ledger/rows.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { deploymentPerTest, rowsOf } from '../support/deployment.ts';
import { runDoctor } from '../support/doctor.ts';
import { login } from '../support/events.ts';
import { loginEntry } from '../support/rows.ts';

const deploy = deploymentPerTest();

/** A board with these rows, each as [writer, dialect, time]. */
async function boardWith(deployment, ...rows) {
  const board = await deployment.newBoard();
  for (const [index, [writer, dialect, time = 1]] of rows.entries()) {
    const entry = loginEntry(`e${index}`, { time }, { dialect });
    await (writer === 'us'
      ? new BoardWriter(board).append([entry])
      : board.ledger.commit(board.name, [
          { table: MESSAGES, rows: [{ ...entry.rows[0], id: index + 1 }] },
        ]));
  }
  return board;
}

it('makes a young board wait while another shows 9.2', async () => {
  const deployment = await deploy();
  const old = await boardWith(deployment, ['Windmill', '9.2']);
  const young = await deployment.newBoard();
  const service = await deployment.start();
  await deployment.publish(login(young, 'Ana'));
  const { raw } = await deployment.stuckWorkflow(young);
  expect(raw.pendingActivities[0].lastFailure.message).toMatch(
    new RegExp(`${old.name} shows 9.2.*ELECTORAL_LOG_DIALECT=9.2`),
  );
  await rowsOf(young, 0);
  expect(
    (await runDoctor(deployment, ['--board', young.name])).failed,
  ).toContain('dialect');

  await service.server.stop();
  await deployment.start({ args: ['--dialect=9.2'] });
  await rowsOf(young, 1);
  expect(await newestDialect(young)).toBe('9.2');
});

it('says that the default is a guess, also after it has written it', async () => {
  const [deployment, neighbour] = [await deploy(), await deploy()];
  await boardWith(neighbour, ['Windmill', '9.2']);
  const board = await deployment.newBoard();
  const service = await deployment.start();
  await deployment.publish(login(board, 'Ana'));
  await rowsOf(board, 1);
  expect(service.log()).toContain('2026 is a guess');
  expect(await runDoctor(deployment)).toMatchObject({
    code: 0,
    checks: {
      dialect: {
        status: 'warning',
        detail: expect.stringContaining('2026 is a guess'),
      },
    },
  });
});

it.each([
  [
    "Windmill's rows below ours",
    '2026',
    [
      [
        ['Windmill', '2026'],
        ['us', '2026'],
      ],
    ],
  ],
  ['an upgrade', '2026', [[['Windmill', '9.2', 1]], [['Windmill', '2026', 2]]]],
  ['a tie', '9.2', [[['Windmill', '2026']], [['Windmill', '9.2']]]],
  [
    'a later guess of ours',
    '9.2',
    [[['Windmill', '9.2', 1]], [['us', '2026', 2]]],
  ],
])('reads %s as %s', async (_, dialect, boards) => {
  const deployment = await deploy();
  for (const rows of boards) await boardWith(deployment, ...rows);
  const { newest } = await readDialectEvidence(
    deployment.ledger,
    deployment.env.ENV_SLUG,
  );
  expect(newest.dialect).toBe(dialect);
});
