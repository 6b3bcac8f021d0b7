import { DecodeError } from './borsh.ts';
import { tryDecodeMessage, type DecodedMessage } from './decode.ts';
import type { Row } from './row.ts';

/**
 * A row as `<type>: <body>`. A Keycloak event gives its own type and body,
 * whatever its description; any other statement, its kind and description.
 */
export function summarizeRow(row: Pick<Row, 'message' | 'statement_kind'>) {
  const kind = row.statement_kind;
  return summarizeMessage(tryDecodeMessage(row.message, kind), kind);
}

export function summarizeMessage(
  message: DecodedMessage | DecodeError,
  statementKind: string,
): { type: string; body: string } {
  if (message instanceof DecodeError) {
    return { type: 'undecodable', body: message.message };
  }
  const { kind, description } = message.head;
  if (!message.known) {
    return {
      type: 'unknown',
      body: `${description} (variant ${message.bodyTag}, ${statementKind})`,
    };
  }
  const [body, type] = message.fields;
  return message.variant === 'KeycloakUserEvent' &&
    typeof type === 'string' &&
    typeof body === 'string'
    ? { type, body }
    : { type: kind, body: description };
}
