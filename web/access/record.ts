// The access record: who searched for, opened or exported what. It is a file of
// JSON lines that is only ever opened for appending, so it also works under
// `chattr +a`. An entry is on disk before its page is sent.
//
// Its key and the end of its chain are kept in a second file, so that a record
// that was cut short shows too. The chain goes on from there, whatever the record holds.

import { createReadStream, existsSync } from 'node:fs';
import { mkdir, open, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { LRUCache } from 'lru-cache';
import { indexPath, requireNotErased } from '../../board-index/database.ts';
import { splitLines } from '../../core/input/lines.ts';
import { SigningKey } from '../../core/statements/keys.ts';
import {
  ChainCheck,
  headAfter,
  MAX_LINE_BYTES,
  parseEntry,
  signEntry,
  type AccessEntry,
} from './chain.ts';
import {
  findKeyPath,
  loadKeyFile,
  saveKeyFile,
  withRecordLock,
  type KeyFile,
} from './key-file.ts';

// A page that refreshes itself would otherwise add an entry every five seconds.
const REPEAT_MS = 10 * 60_000;
const NEWLINE = 0x0a;

export class AccessRecord {
  private last: Promise<unknown> = Promise.resolve();
  private keyPath?: string;
  private state?: KeyFile;
  private readonly recent = new LRUCache<string, true>({
    max: 5_000,
    ttl: REPEAT_MS,
  });

  constructor(
    private readonly path: string,
    private readonly indexDirectory: string,
  ) {}

  /** @param view Names a page that refreshes itself. Its repeats share an entry. */
  async add(entry: Omit<AccessEntry, 'time'>, view?: string): Promise<void> {
    const key = view && JSON.stringify([view, entry]);
    if (key && this.recent.has(key)) return;
    const written = this.last.then(() =>
      this.append({ time: new Date().toISOString(), ...entry }),
    );
    this.last = written.catch(() => undefined);
    await written;
    if (key) this.recent.set(key, true);
  }

  private async append(entry: AccessEntry): Promise<void> {
    await mkdir(dirname(this.path), { recursive: true, mode: 0o700 });
    const keyPath = (this.keyPath ??= await findKeyPath(
      this.path,
      this.indexDirectory,
    ));
    await withRecordLock(this.path, keyPath, () => this.write(entry, keyPath));
  }

  /** Opens the file each time: one that was moved or removed takes no more entries. */
  private async write(entry: AccessEntry, keyPath: string): Promise<void> {
    // A look-up that began before an erasure may get its turn after it.
    if (entry.board)
      requireNotErased(indexPath(this.indexDirectory, entry.board));
    const file = await open(this.path, 'a+', 0o600);
    try {
      // `erase` may have written both files anew.
      if (!this.state || existsSync(keyPath))
        this.state = await loadKeyFile(keyPath);
      const { state } = this;
      const key = SigningKey.parse(state.key);
      const { size } = await file.stat();
      if (size > state.bytes) await this.readOn(state, key);
      const signed = signEntry(entry, state.head, key);
      // A full disk can leave half a line, which must not spoil the next.
      const text = `${(await endsLine(file, size)) ? '' : '\n'}${JSON.stringify(signed)}\n`;
      await file.appendFile(text);
      await file.datasync();
      state.head = headAfter(state.head, signed);
      state.bytes = size + Buffer.byteLength(text);
      await saveKeyFile(keyPath, state);
    } finally {
      await file.close();
    }
  }

  /** Takes in what the key file does not know: an older release's entries, or one before a crash. */
  private async readOn(state: KeyFile, key: SigningKey): Promise<void> {
    const rest = createReadStream(this.path, { start: state.bytes });
    const options = {
      maxLineBytes: MAX_LINE_BYTES,
      longLines: 'cut',
      replaceInvalid: true,
    } as const;
    for await (const { text } of splitLines(rest, this.path, options)) {
      const entry = parseEntry(text);
      const check = new ChainCheck(key.publicKey, state.head, state.bytes > 0);
      // With a new key, the chain goes on after the lost one's entries. The change of key shows.
      if (entry && (!check.add(entry) || state.bytes === 0))
        state.head = check.head;
    }
  }
}

async function endsLine(file: FileHandle, size: number): Promise<boolean> {
  const end = Buffer.of(NEWLINE);
  if (size > 0) await file.read(end, 0, 1, size - 1);
  return end[0] === NEWLINE;
}
