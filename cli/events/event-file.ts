import { randomUUID } from 'node:crypto';
import { BadMessageError } from '../../core/events/bad-message.ts';
import { toCeleryBody } from '../../core/events/sequent-input.ts';
import { isRecord } from '../../core/events/shape.ts';
import { InputError } from '../../core/input/errors.ts';
import { fileLabel, MEBIBYTE, readBytes } from '../../core/input/files.ts';
import { parseJsonValues } from '../../core/input/json-values.ts';
import { decodeText } from '../../core/input/text.ts';
import { admit, type Admitted } from '../../bridge/admit.ts';

const MAX_FILE_BYTES = 128 * MEBIBYTE;

/** A whole Celery body is an array too, but holds one event. */
function itemsOf(value: unknown): unknown[] {
  if (!Array.isArray(value)) return [value];
  return Array.isArray(value[0]) && isRecord(value[1]) ? [value[1]] : value;
}

function toContent(item: unknown, realm: string | undefined): string {
  if (!isRecord(item)) return 'null';
  if ('input' in item) return toCeleryBody(item.input);
  if ('message_type' in item) return toCeleryBody(item);
  return JSON.stringify({ ...item, realmName: item.realmName ?? realm });
}

/** Names the event in the message of a `BadMessageError`. */
export function blame<T>(where: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof BadMessageError)) throw error;
    throw new InputError(`${where}: ${error.message}`);
  }
}

/** Each event of a file, with words for where it stands. */
export async function* readEventItems(
  path: string,
  chunks?: AsyncIterable<Buffer>,
): AsyncGenerator<{ item: unknown; where: string }> {
  const label = fileLabel(path);
  const text = decodeText(await readBytes(path, MAX_FILE_BYTES, chunks), {
    label,
  });
  let number = 0;
  for (const { value, line } of parseJsonValues(text, label)) {
    const place = Array.isArray(value) ? '' : ` (line ${line})`;
    for (const item of itemsOf(value)) {
      yield { item, where: `event ${++number} of ${label}${place}` };
    }
  }
  if (text.trim() === '') throw new InputError(`${label} is empty`);
}

/** The queue messages that a file's events become, checked as the bridge would. */
export async function* readMessages(
  path: string,
  realm: string | undefined,
): AsyncGenerator<Admitted & { where: string }> {
  for await (const { item, where } of readEventItems(path)) {
    const bytes = Buffer.from(toContent(item, realm));
    yield { ...blame(where, () => admit(bytes, randomUUID())), where };
  }
}
