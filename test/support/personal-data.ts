import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';

export const filesIn = (directory) =>
  readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

/** The bytes, and all that is nested in them as hex, base64 or gzip. */
function* layersOf(bytes, depth = 0) {
  yield bytes;
  if (depth === 5) return;
  const text = bytes.toString('latin1');
  const inner = [
    ...(text.match(/[\da-f]{12,}/gi) ?? []).flatMap((run) =>
      [run, run.slice(1)].map((hex) => Buffer.from(hex, 'hex')),
    ),
    ...(text.match(/[\w+/-]{12,}/g) ?? []).map((run) =>
      Buffer.from(run, 'base64'),
    ),
  ];
  if (text.startsWith('\x1f\x8b\x08')) inner.push(gunzipSync(bytes));
  for (const each of inner) yield* layersOf(each, depth + 1);
}

/** Whether an ASCII name stands anywhere in the bytes, in any case or encoding that we use. */
export function holds(bytes, name) {
  for (const layer of layersOf(Buffer.from(bytes))) {
    const text = layer.toString('latin1').replaceAll('\0', '').toLowerCase();
    if (text.includes(name.toLowerCase())) return true;
  }
  return false;
}

export const filesHolding = (directory, name) =>
  filesIn(directory).filter((path) => holds(readFileSync(path), name));
