import {
  UNKNOWN,
  type DecodedMessage,
  type KnownMessage,
} from '../../core/statements/decode.ts';
import type { Json } from '../../core/statements/dialects.ts';

/** v10.0.0 leaves these out of its JSON if they are absent. v9.5.0 prints `null`. */
const OMISSIBLE_FIELDS = new Set([
  'message.artifact',
  'message.user_id',
  'message.username',
  'message.election_id',
  'message.area_id',
  'message.ballot_id',
  'message.statement.body.ExternalApiRequest.1.user_id',
  'message.statement.body.ExternalApiRequest.1.username',
]);

export const isOmissibleField = (path: string) => OMISSIBLE_FIELDS.has(path);

function toBodyJson({ variant, fields }: KnownMessage): Json {
  const [first, ...others] = fields;
  if (first === undefined) return variant;
  return { [variant]: others.length === 0 ? first : fields };
}

/**
 * The message as Sequent's portal and export show it, fields in order. Of a later
 * release's message, it has the parts that this release can read.
 */
export function toReadableJson(message: DecodedMessage): Record<string, Json> {
  const envelope = {
    sender: { name: message.senderName, pk: message.senderKey.toString('hex') },
    sender_signature: message.senderSignature.toString('hex'),
    system_signature: message.systemSignature.toString('hex'),
  };
  if (message.known) {
    const statement = { head: { ...message.head }, body: toBodyJson(message) };
    return { ...envelope, statement, ...message.unsigned };
  }
  const { kind, ...head } = message.head;
  const statement = { head: kind === UNKNOWN ? head : { ...head, kind } };
  return { ...envelope, statement };
}

/** The `message` cell of the archive CSV, as Sequent 9.x prints it. */
export function toMessageCell(message: DecodedMessage): string {
  return JSON.stringify(toReadableJson(message), null, 2).replaceAll('\n', ' ');
}
