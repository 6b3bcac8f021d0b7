import { pairFailures } from '../../core/events/pairing.ts';
import { scanVerdicts } from '../../ledger/verdicts.ts';
import { scratchDirectory } from '../support/cli.ts';
import { signalCorrelator, failureOf } from '../support/correlator.ts';
import { attemptsOf, deploymentPerTest } from '../support/deployment.ts';
import { collect } from '../support/rows.ts';
import { waitUntil } from '../support/wait.ts';

const deploy = deploymentPerTest();
const directory = scratchDirectory();

it('pairs across continue-as-new, and ends when idle', async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard();
  await deployment.start({ args: ['--role=worker'] });
  const options = { maxHistoryLength: 1, windowMs: 4000, memoryMs: 4000 };
  const handle = await signalCorrelator(
    deployment,
    board,
    [failureOf('c', 'user_not_found')],
    options,
  );
  await waitUntil(async () =>
    expect((await handle.describe()).runId).not.toBe(handle.signaledRunId),
  );
  await signalCorrelator(
    deployment,
    board,
    [failureOf('d', 'access_denied')],
    options,
  );
  await handle.result();
  expect((await attemptsOf(board, 1))[0].events).toEqual(['c', 'd']);

  // A new correlator has forgotten them, and the ledger has not.
  const again = await signalCorrelator(
    deployment,
    board,
    [failureOf('d', 'access_denied')],
    { windowMs: 1, memoryMs: 1 },
  );
  await again.result();
  await attemptsOf(board, 1, 0);
});

it('pairs live as `correlate` does, also across a slow page', async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard();
  await deployment.start({ args: ['--role=worker'] });
  const options = { windowMs: 5000 };
  const after = (ms, failure) => ({ ...failure, at: failure.at + ms });
  const failures = [
    failureOf('cause', 'user_disabled'),
    after(9000, failureOf('denial', 'access_denied')),
    after(9050, failureOf('retry', 'user_disabled')),
    after(9100, failureOf('its denial', 'access_denied')),
  ];
  await signalCorrelator(deployment, board, failures, options);
  const attempts = await attemptsOf(board, 2);
  expect(attempts.map(({ events }) => events).sort()).toEqual(
    pairFailures(failures).map((pair) => pair.map(({ id }) => id)),
  );
});

it('keeps each run small under 100,000 failures on one board', async () => {
  const deployment = await deploy({
    ELECTORAL_LOG_LEDGER: 'sqlite',
    ELECTORAL_LOG_SQLITE_DIR: directory.path,
  });
  const board = await deployment.newBoard();
  await deployment.start({ args: ['--role=worker'] });
  const stored = async () =>
    (
      await board.ledger.query(
        board.name,
        'SELECT count(*) + count(second_event) FROM electoral_log_verdicts',
      )
    )[0][0];
  for (let first = 0; first < 100_000; first += 1000) {
    const failures = Array.from({ length: 1000 }, (_, n) =>
      failureOf(
        `e${first + n}`,
        n % 2 ? 'access_denied' : 'user_not_found',
        `Voter ${(first + n) >> 1}`,
      ),
    );
    await signalCorrelator(deployment, board, failures);
    // The bridge never runs further ahead of the ledger either.
    if (first >= 5000) {
      await waitUntil(async () =>
        expect(await stored()).toBeGreaterThan(first - 5000),
      );
    }
  }
  await waitUntil(async () => expect(await stored()).toBe(100_000));
  expect((await collect(scanVerdicts(board))).length).toBe(50_000);

  const runs = await deployment.workflows("WorkflowType = 'correlateFailures'");
  expect(runs.length).toBeGreaterThan(3);
  for (const { historyLength, historySize } of runs) {
    expect(historyLength).toBeLessThan(1500);
    expect(historySize ?? 0).toBeLessThan(3_000_000);
  }
});
