import { Context } from '@temporalio/activity';
import { Worker } from '@temporalio/worker';
import { cosign, type CosignActivities } from '../activities/cosign.ts';
import { asRetryable, requireBoardKey } from '../activities/retrying.ts';
import { activeBoards } from '../clients/catalogue.ts';
import { KeycloakAdmin } from '../clients/keycloak.ts';
import { compareNews } from '../operations/compare/scheduled.ts';
import type { CompareActivities } from '../workflows/compare-boards.ts';
import {
  postToWebhook,
  type WebhookActivities,
} from '../activities/webhook.ts';
import { toDataConverter } from '../clients/temporal/codec.ts';
import { reportWarning } from '../clients/temporal/outside.ts';
import type { BoardWriter } from '../ledger/board-writer.ts';
import { toOutsideQueue } from '../workflows/outside.ts';
import type { WatchActivities } from '../workflows/watch-authorities.ts';
import type { WorkerParts } from './parts.ts';
import { readStanding } from './standing.ts';

function requireKeycloak({ keycloak }: WorkerParts['settings']) {
  if (!keycloak)
    throw new Error('this worker has no ELECTORAL_LOG_KEYCLOAK_URL');
  return new KeycloakAdmin(keycloak);
}

async function compareBoard(parts: WorkerParts, writer: BoardWriter) {
  const { service, settings, client, lookups, standings } = parts;
  const keycloak = requireKeycloak(settings);
  const { board } = writer;
  const record = await compareNews(
    { client, queue: service.queue, taskQueue: service.temporal.taskQueue },
    keycloak,
    board,
    await readStanding(parts, board.name),
  );
  if (!record) return;
  await standings.attest(
    writer,
    await requireBoardKey(lookups, board.name),
    record,
  );
}

/** The certificate library is loaded only by a worker that needs it. */
async function watchBoard({ settings }: WorkerParts, board: string) {
  const keycloak = requireKeycloak(settings);
  const watch = await import('../operations/preflight/watch.ts');
  return watch.watchBoard(keycloak, settings.bundles, board);
}

/** Runs the calls to witnesses, the webhook and Keycloak, on a task queue of their own. */
export function createOutsideWorker(
  parts: WorkerParts,
  writerFor: (board: string) => BoardWriter,
): Promise<Worker> {
  const { service, settings, connection, metrics, catalogue } = parts;
  const { namespace, taskQueue, payloadKeys } = service.temporal;
  // A silent server must not hold up a shutdown.
  const run = asRetryable(metrics, (call: Promise<void>) =>
    Promise.race([call, Context.current().cancelled]),
  );
  const witness = (name: string) =>
    settings.witnesses.find((each) => each.name === name);
  const activities: CosignActivities &
    WebhookActivities &
    CompareActivities &
    WatchActivities = {
    watchBoard: (board) => watchBoard(parts, board),
    async announceWarning(event, checkResult) {
      if (settings.alarm?.webhook)
        await reportWarning(parts.client, taskQueue, event, checkResult);
    },
    listBoardsToCompare: async () =>
      activeBoards(await catalogue.list()).map(({ name }) => name),
    compareBoard: (board) => run(compareBoard(parts, writerFor(board))),
    cosign: (board, name) => run(cosign(writerFor(board), witness(name))),
    postToWebhook: (message) =>
      run(postToWebhook(settings.alarm?.webhook, message)),
  };
  return Worker.create({
    connection,
    namespace,
    taskQueue: toOutsideQueue(taskQueue),
    activities,
    dataConverter: toDataConverter(payloadKeys),
    // A silent witness holds one for each board.
    maxConcurrentActivityTaskExecutions: 1000,
    maxConcurrentActivityTaskPolls: 2,
    shutdownGraceTime: '2 seconds',
  });
}
