import { hash } from 'node:crypto';
import { formatBody } from '../core/events/body.ts';
import type { Attempt } from '../core/events/verdicts.ts';
import { BoardWriter } from '../ledger/board-writer.ts';
import type { Ledger } from '../ledger/ledger.ts';
import { MESSAGES } from '../ledger/tables.ts';
import { insertVerdicts } from '../ledger/verdicts.ts';
import { MAX_SEALED_RECORDS } from '../ledger/write-queue.ts';
import { generateKeyText, SigningKey } from '../core/statements/keys.ts';
import { toSignedRows } from '../core/statements/user-event.ts';
import { toSubjectDn } from './events.ts';

export const BOARD = 'bench';

const WEEK_MS = 7 * 24 * 3600 * 1000;
const GIVEN_NAMES = [
  'Lucía',
  'Íñigo',
  'Marta',
  'Jordi',
  'Carmen',
  'Pablo',
  'Hugo',
];
const SURNAMES = [
  'Peña',
  'Muñoz',
  'Sáez',
  'Ribas',
  'Vidal',
  'Soto',
  'Rey',
  'Lago',
  'Gil',
];

export const eventIdOf = (row: number) => hash('md5', `event ${row}`);

export const idNumberOf = (voter: number) =>
  `${10_000_000 + ((voter * 7919) % 89_999_999)}Z`;

/** A week of logins. */
export interface BoardPlan {
  rows: number;
  endMs: number;
}

const voterOf = (id: number, { rows }: BoardPlan) => id % Math.ceil(rows / 2);

/** One row in eleven fails. So do all of one CA's in the last 2% of the week. */
function isFailure(id: number, plan: BoardPlan): boolean {
  return (
    id % 11 === 0 || (id > 0.98 * plan.rows && voterOf(id, plan) % 5 === 0)
  );
}

/** Each voter has two rows. */
function toEvent(id: number, plan: BoardPlan) {
  const voter = voterOf(id, plan);
  const given = GIVEN_NAMES[voter % GIVEN_NAMES.length] ?? '';
  const surname = SURNAMES[voter % SURNAMES.length] ?? '';
  const error = isFailure(id, plan) ? 'access_denied' : undefined;
  return {
    eventId: eventIdOf(id),
    timeMs: Math.floor(plan.endMs - WEEK_MS * (1 - id / plan.rows)),
    error,
    certificate: {
      subjectDn: toSubjectDn(given, surname, idNumberOf(voter)),
      issuerCn: `AC Ejemplo ${voter % 5}`,
    },
    userId: error ? 'null' : hash('md5', `voter ${voter}`),
    username: error ? 'unknown' : `voter${voter}`,
  };
}

function toRecords(id: number, plan: BoardPlan, boardKey: SigningKey) {
  const event = toEvent(id, plan);
  const rows = toSignedRows(
    {
      ...event,
      time: Math.floor(event.timeMs / 1000),
      type: event.error ? 'LOGIN_ERROR' : 'LOGIN',
      body: formatBody(event),
    },
    {
      dialect: '2026',
      descriptions: 'short',
      electionEventId: BOARD,
      areaId: null,
      boardKey,
    },
  );
  const { eventId, timeMs: at, error, certificate } = event;
  const entry = {
    id: eventId,
    digest: hash('sha256', eventId, 'base64url'),
    workflowId: `record-${hash('md5', String(id >> 10))}`,
    rows,
    key: boardKey,
  };
  return { entry, failure: error && { id: eventId, at, error, certificate } };
}

/** The site reads rows only by id, and Sequent's seven other indexes slow the fill severalfold. */
async function createBoard(ledger: Ledger): Promise<void> {
  if ((await ledger.listDatabases()).includes(BOARD)) return;
  await ledger.createBoard(BOARD);
  for (const columns of MESSAGES.indexes ?? []) {
    await ledger.execute(
      BOARD,
      `DROP INDEX ON ${MESSAGES.name} (${columns.join(', ')})`,
    );
  }
}

/** Stores, with their seals and verdicts, the rows that it does not have yet. */
export async function fillBoard(
  ledger: Ledger,
  plan: BoardPlan,
): Promise<void> {
  await createBoard(ledger);
  const writer = new BoardWriter({ ledger, name: BOARD });
  // The site checks no signature, and making them would take minutes.
  const boardKey = SigningKey.parse(generateKeyText());
  const signature = boardKey.sign(Buffer.alloc(0));
  boardKey.sign = () => signature;

  let id = await ledger.highestRowId(BOARD);
  while (id < plan.rows) {
    const length = Math.min(MAX_SEALED_RECORDS, plan.rows - id);
    const records = Array.from({ length }, () =>
      toRecords(++id, plan, boardKey),
    );
    const attempts = records.flatMap(({ failure }): Attempt[] =>
      failure ? [[failure]] : [],
    );
    // Verdicts first: a fill that is stopped goes on from its last row.
    await insertVerdicts(writer, boardKey, attempts, () => undefined);
    await writer.append(records.map(({ entry }) => entry));
    if (id % 50_000 < length) console.error(`${id} rows stored`);
  }
}
