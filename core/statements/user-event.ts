import { NULL_TEXT } from '../events/body.ts';
import { firstWord, trim } from '../events/whitespace.ts';
import { getTagTable, USER_EVENT_KIND, type Dialect } from './dialects.ts';
import { toSignedRow, type Statement } from './encode.ts';
import type { SigningKey } from './keys.ts';
import { checkWidths, type Row } from './row.ts';

export const DESCRIPTIONS = ['short', 'full'] as const;

/** How a Sequent release words its statements. */
export interface Wording {
  dialect: Dialect;
  /** `full` is `<TYPE>: <body>`, which 9.2 and 9.4 always use. */
  descriptions: (typeof DESCRIPTIONS)[number];
}

/** A Keycloak event or communication, as Sequent's listener reports it. */
export interface UserEvent {
  /** Unix seconds. */
  time: number;
  type: string;
  body: string;
  userId: string;
  username: string | null;
}

export interface RowContext extends Wording {
  electionEventId: string;
  areaId: string | null;
  boardKey: SigningKey;
  /** The user's own key. Only 9.2 signs with it. */
  userKey?: SigningKey;
}

/** Up to v9.3.0, the user is a Keycloak row's sender. From v9.3.1 the board is. */
export const signsWithUserKey = (dialect: Dialect) => dialect === '9.2';

const COMMUNICATION = 'communications';

// Windmill 9.2 looks for the word anywhere, which turns a name such as
// "Telecommunications Ltd" into a false row. Here it must open the body.
function readCommunication(body: string, dialect: Dialect) {
  if (dialect === '9.2') {
    return firstWord(body) === COMMUNICATION
      ? { text: trim(body.replaceAll(COMMUNICATION, '')), body }
      : undefined;
  }
  if (!body.startsWith(`${COMMUNICATION} `)) return undefined;
  const text = trim(body.slice(COMMUNICATION.length));
  return { text, body: `${COMMUNICATION} ${text}` };
}

function describe(type: string, body: string, wording: Wording) {
  if (wording.dialect !== '2026' || wording.descriptions === 'full') {
    const isEmpty = ['', NULL_TEXT].includes(trim(body));
    return { isError: false, description: isEmpty ? type : `${type}: ${body}` };
  }
  return type.includes('ERROR')
    ? { isError: true, description: `${type} ${firstWord(body)}` }
    : { isError: false, description: type.replaceAll(':', '') };
}

function toStatements(event: UserEvent, context: RowContext): Statement[] {
  const communication = readCommunication(event.body, context.dialect);
  const body = communication?.body ?? event.body;
  const { isError, description } = describe(event.type, body, context);
  const userEvent: Statement = {
    head: {
      event: context.electionEventId,
      kind: USER_EVENT_KIND,
      timestamp: event.time,
      event_type: 'USER',
      log_type: isError ? 'ERROR' : 'INFO',
      description,
    },
    variant: USER_EVENT_KIND,
    writeFields: (writer) => writer.string(body).string(event.type),
  };
  if (!communication) return [userEvent];
  return [
    {
      head: {
        ...userEvent.head,
        kind: 'SendCommunications',
        event_type: 'SYSTEM',
        log_type: 'INFO',
        description: 'Communication sent to user.',
      },
      variant: 'SendCommunications',
      writeFields: (writer) => writer.optionalString(communication.text),
    },
    userEvent,
  ];
}

/** The signed rows that Windmill would store for the event, in order. */
export function toSignedRows(event: UserEvent, context: RowContext): Row[] {
  const { dialect, boardKey, userKey, areaId } = context;
  checkWidths({ user_id: event.userId, area_id: areaId });
  const senderKey = (signsWithUserKey(dialect) && userKey) || boardKey;
  return toStatements(event, context).map((statement) =>
    toSignedRow(
      statement,
      getTagTable(dialect),
      { senderName: '', senderKey, boardKey },
      {
        user_id: event.userId,
        username: event.username,
        election_id: null,
        area_id: areaId,
        ballot_id: null,
      },
    ),
  );
}
