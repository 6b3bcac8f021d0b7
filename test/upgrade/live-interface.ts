import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { freePort, isListening } from '../../dev/ports.ts';
import { ServerProcess } from '../../dev/server-process.ts';
import { fakeWitness } from '../audit/fake-witness.ts';
import { failure, login } from '../support/events.ts';
import { waitUntil } from '../support/wait.ts';
import {
  describeJson,
  describeMetrics,
  describeOutputs,
  describeRoutes,
  describeServerOutputs,
  helpDeskRoutes,
  SERVICE_ROUTES,
} from './interface.ts';

function receiver(answer = () => '') {
  const bodies = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    bodies.push(body);
    response.end(answer(body));
  });
  beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
  afterAll(() => server.close().closeAllConnections());
  return { bodies, url: () => `http://127.0.0.1:${server.address().port}` };
}

/** A webhook's receiver and a witness, and the settings that name them. Call it outside a test. */
export function outsideServers() {
  const witness = fakeWitness('witness.example');
  const webhook = receiver();
  const cosigner = receiver((body) => {
    const text = `${body.split('\n\n')[1]}\n`;
    const { name, bytes } = witness.cosign({ text });
    return `— ${name} ${bytes.toString('base64')}\n`;
  });
  const env = () => ({
    ELECTORAL_LOG_WEBHOOK_URL: webhook.url(),
    ELECTORAL_LOG_WITNESSES: `${witness.key} ${cosigner.url()}`,
  });
  return { webhook, witnessKey: witness.key, env };
}

/** Starts a build's `web`, and returns its address. */
export async function startHelpDesk(root, deployment) {
  const port = await freePort();
  const main = join(root, 'dist/cli/main.js');
  const helpDesk = new ServerProcess({
    name: 'web',
    directory: deployment.directory.path,
    command: [process.execPath, main, 'web', `--port=${port}`],
    env: deployment.env,
    isReady: () => isListening(port),
  });
  await helpDesk.start();
  deployment.services.push({ server: helpDesk });
  return `http://127.0.0.1:${port}`;
}

/** Searches as staff do, until the page names the voter. */
export function searchHelpDesk(site, board, voter) {
  return waitUntil(async () => {
    const page = await fetch(`${site}/voters?board=${board.name}`, {
      method: 'POST',
      body: new URLSearchParams({ voter }),
    });
    // The form shows the text that was searched for, found or not.
    expect(await page.text()).toContain(`${voter},O=Example`);
  });
}

async function loseWorkflow(deployment) {
  const board = await deployment.newBoard({ create: false });
  await deployment.publish(login(board, 'Lost'));
  const { workflowId } = await deployment.stuckWorkflow(board);
  await deployment.client.workflow.getHandle(workflowId).terminate();
  await waitUntil(async () =>
    expect(
      await deployment.workflows("ExecutionStatus = 'Terminated'"),
    ).not.toEqual([]),
  );
}

async function describeIncident(cli, deployment, webhook) {
  const board = await deployment.newBoard();
  await deployment.publish(
    Array.from({ length: 12 }, (_, n) =>
      failure(board, 'access_denied', `Voter ${n}`),
    ),
  );
  const message = await waitUntil(() =>
    JSON.parse(webhook.bodies.find((body) => body.includes(board.name))),
  );
  return [
    ...describeJson('webhook', message),
    ...(await describeOutputs(cli, {
      incidents: ['incidents', '--board', board.name],
    })),
  ];
}

/** The routes, metrics and JSON that `release` had, from a build whose service is running. */
export async function describeLiveInterface(
  release,
  { root, deployment, service, board, outside },
) {
  const helpDesk = await startHelpDesk(root, deployment);
  const cli = (args) => deployment.cli(args, { root });
  const routes = [
    ...(await describeRoutes(service.url, SERVICE_ROUTES)),
    ...(await describeRoutes(helpDesk, helpDeskRoutes(release, board.name))),
  ];
  const serverJson = await describeServerOutputs(cli, release, board.name);
  await loseWorkflow(deployment);
  serverJson.push(...(await describeOutputs(cli, { recover: ['recover'] })));
  if (release.format >= 2) {
    serverJson.push(
      ...(await describeIncident(cli, deployment, outside.webhook)),
      ...describeJson('/readyz', await (await service.get('/readyz')).json()),
    );
  }
  const metrics = describeMetrics(await (await service.get('/metrics')).text());
  return { routes, metrics, serverJson };
}
