// The JSON records in which Docker, journald and log collectors keep a line.

import { isRecord } from '../../core/events/shape.ts';
import { parseObject } from './entry.ts';

const KEYCLOAKS_OWN = /^\{"@?timestamp": ?"[^"]*", ?"(?:event\.)?sequence"/;
const TEXT_KEY = /^(?:log|line|@?message|msg|body|content|textPayload|_raw)$/i;
const NODE_KEY =
  /(?:^|[._])(?:pod|host|container|instance|logStream)[._]?(?:name|id)?$/i;
const DOCKER_KEYS = ['log', 'stream', 'time', 'attrs'];
const MIN_SPLIT_CHARACTERS = 4096;
const MAX_DEPTH = 3;

const isEntry = (fields: object) =>
  'loggerName' in fields || 'log.logger' in fields;

/** The line in a collector's record, and the names of the node that it came from. */
export function unwrapRecord(
  json: string,
): { text: string; source: string; partial: boolean } | undefined {
  // The second test spares most JSON logs a second parsing.
  if (!json.startsWith('{') || KEYCLOAKS_OWN.test(json)) return undefined;
  const record = parseObject(json);
  if (!record || isEntry(record)) return undefined;

  let text: string | undefined;
  let source = '';
  const search = (fields: object, path: string, depth: number) => {
    for (const [key, value] of Object.entries(fields)) {
      if (typeof value === 'string') {
        if (TEXT_KEY.test(key)) text ??= value;
        else if (NODE_KEY.test(`${path}.${key}`)) source += `${value} `;
      } else if (isRecord(value)) {
        if (isEntry(value)) text = JSON.stringify(value);
        else if (depth < MAX_DEPTH) search(value, key, depth + 1);
      }
    }
  };
  search(record, '', 1);
  if (text === undefined) return undefined;
  // Docker splits at 16 KiB. Any other line without its end was trimmed by a collector.
  const partial =
    !text.endsWith('\n') &&
    text.length >= MIN_SPLIT_CHARACTERS &&
    'time' in record &&
    Object.keys(record).every((key) => DOCKER_KEYS.includes(key));
  return { text: text.replace(/\r?\n$/, ''), source, partial };
}
