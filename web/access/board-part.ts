// One board's part of the access record, for its archive and its erasure.
//
// An entry's digest and signature would confirm a guessed name, so an erasure chains
// and signs the whole record anew. It keeps true that this hides no fault: an entry
// that did not verify before does not verify afterwards.

import { existsSync } from 'node:fs';
import { chown, open, rm, stat } from 'node:fs/promises';
import { readLines } from '../../core/input/lines.ts';
import { SigningKey } from '../../core/statements/keys.ts';
import {
  ChainCheck,
  EMPTY,
  headAfter,
  MAX_LINE_BYTES,
  parseEntry,
  signEntry,
  type AccessEntry,
} from './chain.ts';
import {
  findKeyPath,
  finishRewrite,
  loadKeyFile,
  lockPathOf,
  readKeyFile,
  rewrittenPathOf,
  saveKeyFile,
  withRecordLock,
  type KeyFile,
} from './key-file.ts';

export interface RecordFiles {
  record: string;
  indexDirectory: string;
}

interface CheckedLine {
  text: string;
  /** Absent if the line is damaged. */
  entry?: AccessEntry;
  isSound: boolean;
  isOfBoard: boolean;
}

/** Returns whether the record still has the end that its key file knows. */
async function visitLines(
  record: string,
  kept: KeyFile | undefined,
  board: string,
  visit: (line: CheckedLine) => Promise<unknown> | undefined,
): Promise<boolean> {
  const key = kept?.head.number ? SigningKey.parse(kept.key) : undefined;
  const chain = new ChainCheck(key?.publicKey);
  let hasEnd = !key;
  for await (const { text } of readLines(record, {
    maxLineBytes: MAX_LINE_BYTES,
    longLines: 'cut',
    replaceInvalid: true,
  })) {
    if (text.trim() === '') continue;
    const entry = parseEntry(text);
    const isSound = entry !== undefined && !chain.add(entry);
    hasEnd ||= chain.head.digest === kept?.head.digest;
    const isOfBoard = entry ? entry.board === board : text.includes(board);
    await visit({ text, entry, isSound, isOfBoard });
  }
  return hasEnd;
}

const namesAnyone = ({ entry, isOfBoard }: CheckedLine) =>
  isOfBoard && (!entry || entry.what !== null || entry.voters.length > 0);

/** Shows the board's lines to `visit`. Nothing, if there is no record here. */
export async function readBoardPart(
  { record, indexDirectory }: RecordFiles,
  board: string,
  visit?: (text: string) => Promise<void>,
) {
  if (!existsSync(record)) return undefined;
  // Read first, since the site may add entries meanwhile.
  const keyPath = await findKeyPath(record, indexDirectory);
  const kept = existsSync(keyPath) ? await readKeyFile(keyPath) : undefined;
  const found = { naming: 0, faults: 0 };
  const hasEnd = await visitLines(record, kept, board, (line) => {
    if (namesAnyone(line)) found.naming++;
    if (!line.isSound) found.faults++;
    return line.isOfBoard ? visit?.(line.text) : undefined;
  });
  return { ...found, faults: found.faults + Number(!hasEnd) };
}

function toErasureEntry(board: string): AccessEntry {
  const time = new Date().toISOString();
  const who = {
    name: null,
    account: `uid ${process.getuid?.()}`,
    address: null,
  };
  const nothing = { what: null, voters: [] };
  return { time, via: 'loopback', ...who, action: 'erase', board, ...nothing };
}

/** The site may run as another user than this command. */
async function keepOwner(record: string, paths: string[]): Promise<void> {
  const { uid, gid } = await stat(record);
  if (uid === process.getuid?.()) return;
  for (const path of paths) await chown(path, uid, gid);
}

async function rewrite(record: string, keyPath: string, board: string) {
  const kept = await loadKeyFile(keyPath);
  const key = SigningKey.parse(kept.key);
  const file = await open(rewrittenPathOf(record), 'wx', 0o600);
  let head = EMPTY;
  const write = (entry: AccessEntry) => {
    head = headAfter(head, entry);
    return file.appendFile(`${JSON.stringify(entry)}\n`);
  };
  try {
    const hasEnd = await visitLines(record, kept, board, (line) => {
      const { text, isSound, isOfBoard } = line;
      if (!line.entry)
        return file.appendFile(`${isOfBoard ? '(erased)' : text}\n`);
      const entry = isOfBoard
        ? { ...line.entry, what: null, voters: [] }
        : line.entry;
      if (entry.number === undefined) return write(entry);
      const signed = signEntry(entry, head, key);
      return write(isSound ? signed : { ...signed, signature: '' });
    });
    // A gap in the numbers goes on showing that the end was cut off.
    const number = hasEnd
      ? head.number
      : Math.max(head.number + 1, kept.head.number);
    await write(signEntry(toErasureEntry(board), { ...head, number }, key));
    await file.sync();
    const { size: bytes } = await file.stat();
    await saveKeyFile(rewrittenPathOf(keyPath), { ...kept, head, bytes });
    await keepOwner(record, [record, keyPath].map(rewrittenPathOf));
  } finally {
    await file.close();
  }
  await finishRewrite(record, keyPath);
}

/** Empties `what` and `voters` in the board's entries. Who looked, and when, stays. */
export async function eraseBoardPart(files: RecordFiles, board: string) {
  const { record, indexDirectory } = files;
  if (!existsSync(record)) return undefined;
  const keyPath = await findKeyPath(record, indexDirectory);
  return withRecordLock(record, keyPath, async () => {
    await keepOwner(record, [lockPathOf(keyPath)]);
    await rm(rewrittenPathOf(record), { force: true });
    const before = await readBoardPart(files, board);
    if (before?.naming) await rewrite(record, keyPath, board);
    return before;
  });
}
