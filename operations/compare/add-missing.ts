// Sends missing events down the normal path. A doubled row is there for good, so
// it keeps true that an event is sent only when nothing else can bring it: not the
// queue, Temporal, a dead letter, a terminated workflow or the undoing of a restore.
// Its id derives from Keycloak's, so sending it again stores nothing.

import { hash } from 'node:crypto';
import type {
  Comparison,
  Outcome,
} from '../../audit/completeness/comparison.ts';
import { toRecoveredId } from '../../audit/completeness/sides.ts';
import { Standings } from '../../audit/completeness/standings.ts';
import { traitsOfEvent, traitsOfRow } from '../../audit/completeness/traits.ts';
import {
  visitDeadLetters,
  type DeadLetter,
} from '../../clients/queue/dead-letters.ts';
import { publish } from '../../clients/queue/publish.ts';
import {
  isBoardOfRealm,
  isSameElection,
} from '../../core/events/election-event.ts';
import type { KeycloakEvent } from '../../core/events/keycloak-event.ts';
import { parseQueueMessage } from '../../core/events/queue-message.ts';
import { InputError } from '../../core/input/errors.ts';
import { shareIndexes } from '../../ledger/indexes/index.ts';
import { PAGE_SIZE } from '../../ledger/ledger.ts';
import type { Board } from '../../ledger/select.ts';
import { realmOf } from '../board-letters.ts';
import { drain, type Pipeline } from '../drain.ts';
import { checkJournal } from '../reconcile/accepted-events.ts';
import { findLostWorkflows } from '../reconcile/lost-workflows.ts';
import { findLostMarks } from '../reconcile/marks.ts';
import type { Report } from '../reconcile/report.ts';

const PATIENCE_MS = 20_000;
/** With this many rows that match no event, and fewer that do, the events are another realm's. */
const MIN_STRANGERS = 5;

/** The board's dead letters, before and after the drain: a replay may move one meanwhile. */
export class DeadLetters {
  private readonly letters = new Map<string, DeadLetter>();

  constructor(
    private readonly pipeline: Pipeline,
    private readonly board: string,
  ) {}

  async drain(): Promise<void> {
    await this.read();
    await drain(this.pipeline, this.board);
    await this.read();
  }

  holdBack(comparison: Comparison): void {
    for (const { content, receivedAt } of this.letters.values()) {
      const message = parseQueueMessage(content.toString());
      if (message.source === 'keycloak') {
        comparison.holdFor(traitsOfEvent(message.event), message.event.time);
      } else {
        const {
          message_type: type,
          body,
          user_id: userId,
          username,
          event_time_ms,
        } = message.input;
        const traits = traitsOfRow({ type, body, userId, username });
        comparison.holdFor(traits, event_time_ms ?? receivedAt ?? Date.now());
      }
    }
  }

  private async read(): Promise<void> {
    await visitDeadLetters(this.pipeline.queue, { replay: false }, (letter) => {
      const key = hash('sha256', `${letter.id} ${letter.content.toString()}`);
      if (this.isOurs(letter)) this.letters.set(key, letter);
      return Promise.resolve();
    });
  }

  private isOurs(letter: DeadLetter): boolean {
    return isBoardOfRealm(this.board, realmOf(letter) ?? '');
  }
}

/** Whether `recover` has something to store again, under the ids that it first had. */
export async function needsRecover(
  { queue, client, taskQueue }: Pipeline,
  board: Board,
) {
  const isOurs = (name = board.name) => isSameElection(name, board.name);
  const deadline = Date.now() + PATIENCE_MS;
  const found: Pick<Report, 'gaps' | 'waiting'> = {
    gaps: [],
    waiting: { events: 0, since: {} },
  };
  await checkJournal(
    { queue, client, indexesFor: shareIndexes(board.ledger) },
    found,
    deadline,
  );
  const { wentBack, lastRestore } = await new Standings().read(board);
  const marks = await findLostMarks(queue, board.ledger, deadline);
  const workflows = await findLostWorkflows(client, taskQueue);
  return (
    wentBack !== undefined ||
    marks.some(
      ({ board, at }) => isOurs(board) && at > (lastRestore?.until ?? 0),
    ) ||
    found.gaps.some(({ board }) => isOurs(board)) ||
    workflows.some(
      ({ type, board }) => type === 'recordEvents' && isOurs(board),
    )
  );
}

/** @throws InputError unless the missing events are safe to add. */
export async function requireSafeToAdd(
  pipeline: Pipeline,
  board: Board,
  { matched, extra, unchecked, span }: Outcome,
): Promise<void> {
  const isWithin = unchecked && span && unchecked.until >= span.since;
  const strangers = (extra?.count ?? 0) + (isWithin ? unchecked.count : 0);
  if (strangers >= MIN_STRANGERS && strangers > 2 * matched) {
    throw new InputError(
      "nothing was added: the board's rows of that time mostly match none of these events, so they may be another realm's",
    );
  }
  if (await needsRecover(pipeline, board)) {
    throw new InputError(
      'nothing was added: the board has lost events that `recover` can bring back, and they would then be there twice. Run `recover` first',
    );
  }
}

function* eventsToAdd(comparison: Comparison): Generator<KeycloakEvent> {
  for (const { event, hazard } of comparison.missing()) {
    if (!hazard) yield { ...event, id: toRecoveredId(event) };
  }
}

/** Returns how many it has sent, and how many of those the board has by now. */
export async function addMissing(
  pipeline: Pipeline,
  board: Board,
  comparison: Comparison,
  realmName: string,
): Promise<{ sent: number; stored: number }> {
  let [sent, stored] = [0, 0];
  function* toMessages() {
    for (const event of eventsToAdd(comparison)) {
      sent++;
      yield { id: event.id, content: JSON.stringify({ ...event, realmName }) };
    }
  }
  await publish(pipeline.queue, toMessages());
  if (sent === 0) return { sent, stored };
  // What is not stored by then is counted, and waits in the queue or in Temporal.
  await drain(pipeline, board.name).catch(() => undefined);
  const index = shareIndexes(board.ledger)(board.name).stored;
  const ids: string[] = [];
  for (const { id } of eventsToAdd(comparison)) {
    if (ids.push(id) === PAGE_SIZE)
      stored += (await index.find(ids.splice(0))).size;
  }
  return { sent, stored: stored + (await index.find(ids)).size };
}
