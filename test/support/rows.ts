import { SigningKey } from '../../core/statements/keys.ts';
import { toSignedRows } from '../../core/statements/user-event.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };

export const boardKey = SigningKey.parse(vectors.keys.system.private_der_b64);

/** A vector's row, as the ledger takes it. */
export function rowOfVector({ columns, message_hex }) {
  return { ...columns, message: Buffer.from(message_hex, 'hex') };
}

/** A signed LOGIN event, ready for a BoardWriter. */
export function loginEntry(id, event = {}, context = {}) {
  const rows = toSignedRows(
    {
      time: 1772442007,
      type: 'LOGIN',
      body: `event ${id}`,
      userId: 'null',
      username: 'unknown',
      ...event,
    },
    {
      dialect: '2026',
      descriptions: 'short',
      electionEventId: vectors.election_event_id,
      areaId: null,
      boardKey,
      ...context,
    },
  );
  const key = context.boardKey ?? boardKey;
  return { id, digest: `digest-${id}`, workflowId: 'workflow-1', rows, key };
}

export async function collect(pages) {
  const all = [];
  for await (const page of pages) all.push(page);
  return all.flat();
}
