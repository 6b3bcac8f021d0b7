import { Standings } from '../../audit/completeness/standings.ts';
import { UnfinishedGroups } from '../../bridge/unfinished.ts';
import { toRecording } from '../../bridge/recording.ts';
import { createLogger } from '../../clients/logger.ts';
import { Sender, withBroker } from '../../clients/queue/connection.ts';
import { journalOf } from '../../clients/queue/journal.ts';
import { SequentLookups } from '../../clients/sequent/index.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { shareIndexes } from '../../ledger/indexes/index.ts';
import { LedgerError } from '../../ledger/ledger.ts';
import { Reconciler } from '../../operations/reconcile/index.ts';
import { overdueRowsOf } from '../../operations/reconcile/report.ts';
import { deploymentPerTest } from '../support/deployment.ts';
import { logins } from '../support/events.ts';
import { loginEntry } from '../support/rows.ts';
import { waitUntil } from '../support/wait.ts';

const deploy = deploymentPerTest();
const FAILED = { type: 'LOGIN_ERROR', body: 'user_not_found' };
const countFaults = (report) => ({
  lostEvents: report.gaps.reduce((sum, { events }) => sum + events, 0),
  unjudged: overdueRowsOf(report).flatMap(([, rows]) => rows).length,
});

/** As a new process would: it remembers nothing but what the broker has. */
async function reconcile(
  deployment,
  { ledger = deployment.ledger, passMs = 30_000 } = {},
) {
  const { client, queue, temporal, env } = deployment;
  const settings = { pairing: { windowMs: 0 }, reconcileMs: 0 };
  const log = {
    ledger,
    indexesFor: shareIndexes(ledger),
    lookups: new SequentLookups(env.ENV_SLUG, { keys: {} }),
    standings: new Standings(async () => undefined),
    settings,
  };
  const reconciler = new Reconciler({ client, queue, log, ...temporal });
  return reconciler.settle(passMs).finally(() => reconciler.close());
}

/** The ledger, with another `query`. */
const withQuery = (ledger, query) =>
  new Proxy(ledger, {
    get: (_, name) => (name === 'query' ? query : ledger[name].bind?.(ledger)),
  });

it('reads on from the last report, and passes no board that it has not read', async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard();
  const writer = new BoardWriter(board);
  await writer.append(
    Array.from({ length: 1100 }, (_, n) =>
      loginEntry(`e${n}`, n === 999 ? FAILED : {}),
    ),
  );
  expect(
    (await reconcile(deployment, { passMs: 0 })).unchecked.verdicts,
  ).toMatch(/read up to row 0 of 1100/);
  expect(countFaults(await reconcile(deployment)).unjudged).toBe(1);

  const denied = withQuery(board.ledger, () =>
    Promise.reject(new LedgerError('denied', 'no grant')),
  );
  const blind = await reconcile(deployment, { ledger: denied });
  expect(blind.unchecked.verdicts).toBe(`${board.name}: no grant`);
  expect(countFaults(blind).unjudged).toBe(1);

  await writer.append([loginEntry('late', FAILED)]);
  let rowsRead = 0;
  const ledger = withQuery(board.ledger, async (...args) => {
    const rows = await board.ledger.query(...args);
    rowsRead += rows.length;
    return rows;
  });
  const { boards, unchecked } = await reconcile(deployment, { ledger });
  expect(unchecked).toEqual({});
  expect(boards[board.name].unjudged.map(({ row }) => row)).toEqual([
    1000, 1101,
  ]);
  expect(rowsRead).toBeLessThan(10);
});

it('keeps groups up to its budget, and every reader sees all of them', async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard();
  const restarted = new Set();
  const unfinished = new UnfinishedGroups({
    ...deployment,
    recorder: { start: ({ workflowId }) => restarted.add(workflowId) },
    logger: createLogger('silent'),
    maxKeptBytes: 20_000,
  });
  const stop = new AbortController();
  for (const delivery of logins(board, 30)) {
    const held = { delivery: { ...delivery, receivedAt: 1 }, type: 'LOGIN' };
    await unfinished.keep(
      await toRecording({ board: board.name }, [held]),
      stop.signal,
    );
  }
  void unfinished.watch(stop.signal);
  await waitUntil(() => expect(restarted.size).toBe(4));
  const reports = await Promise.all([1, 2, 3].map(() => reconcile(deployment)));
  stop.abort();
  await unfinished.close();
  expect(reports.map((each) => countFaults(each).lostEvents)).toEqual([
    30, 30, 30,
  ]);
  expect(restarted.size).toBe(4);

  await withBroker(deployment.queue, async (connection) => {
    const sender = await Sender.open(connection, journalOf(deployment.queue));
    await sender.send([{ content: Buffer.from('{}'), properties: {} }]);
  });
  const { gaps, unchecked } = await reconcile(deployment);
  expect(gaps).toHaveLength(30);
  expect(unchecked.events).toMatch(/1 messages in .* are no entries/);
});

it('acknowledges only what is stored, while the journal takes nothing', async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard({ create: false });
  await withBroker(deployment.queue, (connection) =>
    Sender.open(connection, journalOf(deployment.queue), {
      'x-max-length': 0,
      'x-overflow': 'reject-publish',
    }),
  );
  const bridge = () => deployment.start({ args: ['--role=bridge'] });
  const [service] = await Promise.all([
    bridge(),
    deployment.start({ args: ['--role=worker'] }),
  ]);
  await deployment.publish(logins(board, 1));
  await waitUntil(() =>
    expect(service.log()).toMatch(/cannot write the journal/),
  );
  await service.server.stop('SIGKILL');
  await waitUntil(async () => expect(await deployment.queued()).toBe(1));

  const next = await bridge();
  await deployment.ledger.createBoard(board.name);
  await deployment.drained(2);
  expect(await next.server.stop()).toBe(0);
  expect(await deployment.queued()).toBe(0);
  expect(await board.ledger.highestRowId(board.name)).toBe(1);
});
