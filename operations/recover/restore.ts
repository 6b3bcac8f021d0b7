// Stores again what a restore has taken from a board, from the inputs of Temporal's
// workflows. Each event keeps its id and time, so the ledger takes it once, and its
// row has the same message as before. After a crash, it gives the same note again.

import { randomUUID } from 'node:crypto';
import type { Client, WorkflowExecutionInfo } from '@temporalio/client';
import { format } from '../../activities/format.ts';
import { pack, unpack } from '../../activities/packing.ts';
import { IdSet } from '../../audit/verify/id-set.ts';
import { withDeadline } from '../../clients/temporal/client.ts';
import { requireCompletion } from '../../clients/temporal/progress.ts';
import { Recorder } from '../../clients/temporal/recorder.ts';
import type {
  BoardAddress,
  Delivery,
  DeliveryGroup,
} from '../../core/events/delivery.ts';
import { isSameElection } from '../../core/events/election-event.ts';
import type { Failure } from '../../core/events/failure.ts';
import { pairFailures } from '../../core/events/pairing.ts';
import { SEARCH_ATTRIBUTES } from '../../core/events/search-attributes.ts';
import type { Restore } from '../../ledger/attestations.ts';
import type { EventIndexes } from '../../ledger/indexes/index.ts';
import { PAGE_SIZE } from '../../ledger/ledger.ts';
import { decodeSeal, type StoredSeal } from '../../ledger/seals/record.ts';
import { SEALS_PER_PAGE } from '../../ledger/seals/stored.ts';
import { orEmpty, select, type Board } from '../../ledger/select.ts';
import { MESSAGES, SEALS } from '../../ledger/tables.ts';
import { IS_OPEN, listWorkflows } from '../backlog.ts';
import { storeAttempts, type JudgeOptions } from './judge-rows.ts';
import { readInputs } from './run-again.ts';

/** For clocks that differ, and for a pair of failures of which the backup has one. */
const MARGIN_MS = 5 * 60_000;
const MAX_GROUP_BYTES = 512 * 1024;

interface Carried {
  delivery: Delivery;
  workflowId: string;
}

/** Seals after `lostAt` were made since the restore, and those before it are the backup's. */
async function findBackup(board: Board, lostAt: number) {
  const found = {
    since: 0,
    until: Date.now(),
    afterRow: await board.ledger.highestRowId(board.name),
  };
  for (let before = Number.MAX_SAFE_INTEGER; ;) {
    const clauses = `WHERE id < @beforeid ORDER BY id DESC LIMIT ${SEALS_PER_PAGE}`;
    const page = await orEmpty(
      select<StoredSeal>(board, SEALS, clauses, { beforeid: before }),
    );
    for (const seal of page.flatMap(({ record }) => decodeSeal(record) ?? [])) {
      if (seal.timeMs <= lostAt) return { ...found, since: seal.timeMs };
      found.until = seal.timeMs - 1;
      const rows = seal.parts.find(({ table }) => table === MESSAGES.name);
      if (rows) found.afterRow = rows.firstId - 1;
    }
    if (page.length < SEALS_PER_PAGE) return found;
    before = page.at(-1)?.id ?? 0;
  }
}

/** The oldest first, which is the order in which their rows were stored. */
async function listSince(
  { client, taskQueue }: JudgeOptions,
  type: string,
  since: number,
) {
  const time = new Date(Math.max(0, since - MARGIN_MS)).toISOString();
  const condition = `WorkflowType = '${type}' AND (CloseTime >= '${time}' OR ${IS_OPEN})`;
  const runs = await listWorkflows(client, taskQueue, condition);
  return runs.sort((a, b) => +a.startTime - +b.startTime);
}

async function readInput<T>(
  client: Client,
  run: WorkflowExecutionInfo,
): Promise<T> {
  return (await readInputs(client, run)).args[0] as T;
}

class EventRestorer {
  readonly moved: Restore['moved'] = [];
  readonly failures = new Map<string, Failure>();
  address?: BoardAddress;
  private readonly placed = new IdSet();
  private readonly batch: Carried[] = [];
  private bytes = 0;

  constructor(
    private readonly options: JudgeOptions,
    private readonly indexes: EventIndexes,
    private readonly afterRow: number,
  ) {}

  async add(
    workflowId: string,
    { deliveries, board, tenantId, electionEventId }: DeliveryGroup,
  ) {
    this.address = { board, tenantId, electionEventId };
    for (const failure of await unpack((await format(deliveries)).failures)) {
      if (!this.failures.has(failure.id))
        this.failures.set(failure.id, failure);
    }
    for (const delivery of await unpack(deliveries)) {
      const bytes = Buffer.byteLength(delivery.content);
      if (
        this.bytes + bytes > MAX_GROUP_BYTES ||
        this.batch.length === PAGE_SIZE
      )
        await this.flush();
      this.bytes += bytes;
      this.batch.push({ delivery, workflowId });
    }
  }

  async flush(): Promise<void> {
    const { client, taskQueue } = this.options;
    const batch = this.batch.splice(0);
    this.bytes = 0;
    const ids = batch.map(({ delivery }) => delivery.id);
    let receipts = await this.indexes.stored.find(ids);
    const lost = batch
      .map(({ delivery }) => delivery)
      .filter(({ id }) => !receipts.has(id));
    if (lost.length > 0 && this.address) {
      const workflowId = `restore-${lost.length}-events-${randomUUID()}`;
      const group = { ...this.address, deliveries: await pack(lost) };
      await new Recorder({ client, taskQueue }).start({
        workflowId,
        group,
        eventTypes: ['restored'],
      });
      await requireCompletion(client, workflowId);
      receipts = await this.indexes.stored.find(ids);
    }
    for (const { delivery, workflowId } of batch) {
      const {
        first_row = 0,
        row_count = 0,
        workflow_id,
      } = receipts.get(delivery.id) ?? {};
      const isFirstCarrier =
        first_row > this.afterRow && this.placed.add(first_row);
      // One that its first workflow stored is new since the restore.
      if (isFirstCarrier && workflow_id !== workflowId)
        this.noteMove(first_row, row_count);
    }
  }

  private noteMove(id: number, count: number): void {
    const last = this.moved.at(-1);
    if (last && last[1] + last[2] === id) last[2] += count;
    else
      this.moved.push([
        last ? last[0] + last[2] : this.afterRow + 1,
        id,
        count,
      ]);
  }
}

/** The correlator remembers these events, and would not judge them again. */
async function restoreVerdicts(
  options: JudgeOptions,
  indexes: EventIndexes,
  events: EventRestorer,
  until: number,
) {
  const failures = [...events.failures.values()];
  const ids = failures.filter(({ at }) => at <= until).map(({ id }) => id);
  const [stored, judged] = [
    await indexes.stored.find(ids),
    await indexes.judged.find(ids),
  ];
  const attempts = pairFailures(failures, options.windowMs).filter((attempt) =>
    attempt.some(({ id }) => stored.has(id) && !judged.has(id)),
  );
  if (events.address) await storeAttempts(options, events.address, attempts);
}

/** What `keycloak-log` had sent. The ledger skips what it has. */
async function restoreLogLines(
  options: JudgeOptions,
  board: string,
  span: { since: number; until: number },
) {
  const { client, taskQueue } = options;
  for (const type of ['recordCauses', 'recordAttestation']) {
    for (const run of await listSince(options, type, span.since)) {
      if (+run.startTime > span.until) break;
      const input = await readInput<{
        address?: BoardAddress;
        target?: BoardAddress | string;
      }>(client, run);
      const address = input.address ?? input.target;
      if (typeof address !== 'object' || !isSameElection(address.board, board))
        continue;
      const workflowId = `restore-${type}-${randomUUID()}`;
      await withDeadline(client, () =>
        client.workflow.start(type, { workflowId, taskQueue, args: [input] }),
      );
      await requireCompletion(client, workflowId);
    }
  }
}

/**
 * Returns the note to attest, once all that Temporal still has is stored again.
 *
 * @param lost When the records were made that the board is known to have lost.
 */
export async function undoRestore(
  options: JudgeOptions,
  board: Board,
  lost: { since: number; until: number },
): Promise<Restore> {
  const { since, afterRow, ...backup } = await findBackup(board, lost.since);
  const until = Math.max(backup.until, lost.until);
  const indexes = options.indexesFor(board.name);
  const events = new EventRestorer(options, indexes, afterRow);
  for (const run of await listSince(options, 'recordEvents', since)) {
    const shown = run.typedSearchAttributes.get(SEARCH_ATTRIBUTES.board);
    if (shown && !isSameElection(shown, board.name)) continue;
    const group = await readInput<DeliveryGroup>(options.client, run);
    if (isSameElection(group.board, board.name))
      await events.add(run.workflowId, group);
  }
  await events.flush();
  await restoreVerdicts(options, indexes, events, until);
  await restoreLogLines(options, board.name, { since, until });
  return { kind: 'restore', since, until, afterRow, moved: events.moved };
}
