import { randomUUID } from 'node:crypto';
import { format } from '../activities/format.ts';
import { unpack } from '../activities/packing.ts';
import { TRUSTED_CA } from '../diagnosis/certificates/samples.ts';
import { formatBody } from '../core/events/body.ts';
import type { ElectionEvent } from '../core/events/election-event.ts';
import { toCeleryBody } from '../core/events/sequent-input.ts';
import type { Entry } from '../ledger/append.ts';
import { toRows } from '../core/statements/draft.ts';
import type { SigningKey } from '../core/statements/keys.ts';

export interface Message {
  id: string;
  content: string;
  /** Of a successful login. */
  voter?: { id: string; board: ElectionEvent };
}

// Of ten logins one fails, with two events.
const CYCLE = 11;
const GIVEN_NAMES = ['MARÍA DEL CARMEN', 'JOSÉ ANTONIO', 'BEGOÑA', 'ÍÑIGO'];
const SURNAMES = [
  'ARANDA',
  'MUÑOZ',
  'SÁEZ',
  'VELASCO',
  'PEÑA',
  'OLMEDO',
  'RIBAS',
];

const pick = (names: string[], n: number) => names[n % names.length] ?? '';

function asHex(tag: number, text: string): string {
  const bytes = Buffer.from(text);
  return `#${Buffer.of(tag, bytes.length, ...bytes).toString('hex')}`;
}

/** As long as a Spanish eID's. */
export function toSubjectDn(
  given: string,
  surname: string,
  id: string,
): string {
  return `CN=${surname} ${given} - ${id},2.5.4.4=${asHex(12, surname)},2.5.4.42=${asHex(12, given)},2.5.4.5=${asHex(19, `IDCES-${id}`)},C=ES`;
}

function citizen(n: number) {
  const given = pick(GIVEN_NAMES, n);
  const surname = `${pick(SURNAMES, n)} ${pick(SURNAMES, n >> 3)}`;
  const id = `${String((n * 7_654_321) % 1e8).padStart(8, '0')}R`;
  const subjectDn = toSubjectDn(given, surname, id);
  const name = `${surname} ${given} - ${id}`;
  return { name, certificate: { subjectDn, issuerCn: TRUSTED_CA } };
}

/** `count` events as Keycloak sends them, with the logins dealt over the boards. */
export function* generateMessages(
  boards: ElectionEvent[],
  count: number,
): Generator<Message> {
  for (let n = 0; n < count; n++) {
    const step = n % CYCLE;
    const login = n - Math.floor((n + 1) / CYCLE);
    const error = ['user_not_found', 'access_denied'][step - (CYCLE - 2)];
    const { name, certificate } = citizen(login);
    // Shifted in each round, so that every board gets its share of failures.
    const round = Math.floor(login / boards.length);
    const board = boards[(login + round) % boards.length];
    const voter = board && !error ? { id: randomUUID(), board } : undefined;
    yield {
      id: randomUUID(),
      voter,
      content: toCeleryBody({
        election_event_id: board?.electionEventId,
        tenant_id: board?.tenantId,
        message_type: error ? 'LOGIN_ERROR' : 'LOGIN',
        user_id: voter?.id ?? 'null',
        username: error ? 'unknown' : name,
        body: formatBody({ error, certificate }),
      }),
    };
  }
}

/** How many failed logins `count` events hold. */
export function failedLoginsIn(count: number): number {
  return Math.floor((count + 1) / CYCLE);
}

/** The same events as ready-made rows. */
export async function generateEntries(
  board: ElectionEvent,
  count: number,
  boardKey: SigningKey,
): Promise<Entry[]> {
  const entries: Entry[] = [];
  const workflowId = `record-1024-events-${randomUUID()}`;
  const context = {
    ...board,
    dialect: '2026',
    descriptions: 'short',
    areaId: null,
    boardKey,
  } as const;
  for (const message of generateMessages([board], count)) {
    const { events } = await format([{ ...message, receivedAt: Date.now() }]);
    for (const { id, digest, draft } of await unpack(events)) {
      entries.push({
        id,
        digest,
        workflowId,
        rows: toRows(draft, context),
        key: boardKey,
      });
    }
  }
  return entries;
}
