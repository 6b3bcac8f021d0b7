import type { Sourced } from '../../core/events/explain-logged.ts';
import { InputError } from '../../core/input/errors.ts';
import { fileLabel, MEBIBYTE } from '../../core/input/files.ts';
import { peek } from '../../core/input/gzip.ts';
import {
  KeycloakLogReader,
  readLogLines,
  startsWithHole,
  streamUnpacked,
} from '../../diagnosis/keycloak-log/index.ts';
import { printWarning } from '../output.ts';

/** A file that is opened once, since it can be a pipe. */
export interface OpenFile {
  path: string;
  chunks?: AsyncIterable<Buffer>;
}

/** Tells a log from a file of events by its first mebibyte. */
export async function openEventsOrLog(
  path: string,
): Promise<OpenFile & { isLog: boolean }> {
  const { head, chunks } = await peek(streamUnpacked(path), MEBIBYTE);
  const reader = new KeycloakLogReader();
  for await (const lines of readLogLines(path, [head])) {
    for (const line of lines) reader.push(line);
  }
  reader.flush();
  // A log in another layout starts with a time, and a long one with anything but JSON.
  const start = head.length >= MEBIBYTE ? /^\s*\w/ : /^\s*\d/;
  const isLog =
    reader.entries > 0 ||
    startsWithHole(head) ||
    start.test(head.toString('latin1', 0, 100));
  return { path, chunks, isLog };
}

/** The failures of each log in turn, in batches. What was not understood goes to `unread`. */
export async function* readLogs(
  files: OpenFile[],
  timeZone: string | undefined,
  unread: string[],
): AsyncGenerator<Sourced[]> {
  for (const { path, chunks } of files) {
    const file = fileLabel(path);
    const reader = new KeycloakLogReader({ timeZone });
    for await (const failures of reader.readAll(
      readLogLines(path, chunks, printWarning),
      file,
    )) {
      yield failures.map((failure) => ({ failure, file }));
    }
    for (const [realm, { count }] of reader.undelivered.found) {
      printWarning(
        `${file} says that ${count} events of ${realm} never reached the queue: run \`compare\``,
      );
    }
    const problem = checkRead(reader, file);
    if (problem) unread.push(problem);
  }
}

/** Throws if no line was understood, and describes any that were not. */
export function checkRead(
  reader: KeycloakLogReader,
  file: string,
): string | undefined {
  const problem = reader.describeUnread(file);
  if (reader.lines === 0) printWarning(`${file} is empty`);
  else if (reader.entries === 0) {
    throw new InputError(
      `no line of ${file} is in Keycloak's default text, JSON or ECS log format${problem ? `: ${problem}` : ''}`,
    );
  }
  return problem;
}
