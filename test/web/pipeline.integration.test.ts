import { deploymentPerTest } from '../support/deployment.ts';
import { login, pair } from '../support/events.ts';
import { waitUntil } from '../support/wait.ts';
import { post, siteServer, textOf } from './serve.ts';

const deploy = deploymentPerTest();
const serve = siteServer();

it('follows events from the queue to a voter, and shows what is held up', async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard();
  const missing = await deployment.newBoard({ create: false });
  const url = await serve({
    ...deployment.env,
    TEMPORAL_UI_URL: 'http://localhost/ui',
  });
  const query = `?board=${board.name}`;
  const expectOverview = (pattern) =>
    waitUntil(async () =>
      expect(await textOf(fetch(url + query))).toMatch(pattern),
    );

  await deployment.publish(
    pair(board, 'Ana'),
    login(board, 'Ana'),
    login(missing, 'Eva'),
    { id: 'bad', content: 'not JSON' },
  );
  await expectOverview(/in the queue 5 events/);

  await deployment.start();
  await expectOverview(
    /1 login 1 failed attempt.*queue 0 events.*progress 1 workflow.*Dead letters 1 message/,
  );
  const voter = await post(`${url}/voters${query}`, { voter: 'ana' });
  const [, workflowId] = /\/workflows\/([^"]+)"/.exec(await voter.text());
  const workflow = deployment.client.workflow.getHandle(workflowId);
  expect((await workflow.describe()).type).toBe('recordEvents');

  const stuck = await deployment.stuckWorkflow(missing);
  await deployment.client.workflow.getHandle(stuck.workflowId).terminate();
  await expectOverview(/1 other stopped early/);
});
