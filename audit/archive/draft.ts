// An archive while it is written. It stands beside its place under another name,
// and moves there in one step, once every byte is on disk. So the place holds
// either a whole archive or nothing.

import { createHash, randomBytes, type Hash } from 'node:crypto';
import { lstatSync, readdirSync } from 'node:fs';
import { mkdir, open, rename, rm, type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { InputError } from '../../core/input/errors.ts';
import type { Board } from '../../ledger/select.ts';
import { formatHead, formatPage } from '../exports/sealed-export.ts';
import { takeSnapshot } from '../seals/snapshot.ts';
import type { VerifyOptions } from '../verify/report.ts';
import { SALT_BYTES } from './commitments.ts';
import { Derivation } from './derivation.ts';
import { FILES } from './statement.ts';

export const draftPathOf = (output: string) => `${output}.partial`;

const exists = (path: string) => lstatSync(path, { throwIfNoEntry: false });

/** The salt is a draft's first file. */
function isLeftOverDraft(path: string): boolean {
  if (!exists(path)?.isDirectory()) return false;
  const names = readdirSync(path);
  return names.includes(FILES.salt) || names.every((name) => name === 'public');
}

/** Nothing may be in the archive's place, and nothing of the user's in the draft's. */
export function requireFree(output: string): void {
  const draft = draftPathOf(output);
  const isTaken = exists(draft) && !isLeftOverDraft(draft);
  const taken = exists(output) ? output : isTaken && draft;
  if (!taken) return;
  throw new InputError(
    `${taken} already exists, and is never overwritten: choose another --output`,
  );
}

async function syncDirectory(path: string): Promise<void> {
  await using directory = await open(path);
  await directory.sync();
}

export class Draft {
  readonly path: string;
  private readonly files = new Map<string, { file: FileHandle; hash: Hash }>();

  constructor(private readonly output: string) {
    this.path = draftPathOf(output);
  }

  /** Drops what a crash has left. Only the top is private, so that `public/` can be copied as it is. */
  async start(): Promise<void> {
    await this.discard();
    await mkdir(dirname(this.path), { recursive: true });
    await mkdir(this.path, { mode: 0o700 });
    await mkdir(join(this.path, 'public'));
  }

  async append(name: string, content: string | Buffer): Promise<void> {
    const mode = name.startsWith('public/') ? 0o644 : 0o600;
    const entry = this.files.get(name) ?? {
      file: await open(join(this.path, name), 'ax', mode),
      hash: createHash('sha256'),
    };
    this.files.set(name, entry);
    entry.hash.update(content);
    await entry.file.appendFile(content);
  }

  /** For lines that could be guessed whole. A random first one keeps the file's hash from confirming it. */
  async appendSalted(name: string, lines: string): Promise<void> {
    const salt = randomBytes(SALT_BYTES).toString('hex');
    const head = this.files.has(name) ? '' : `${JSON.stringify({ salt })}\n`;
    await this.append(name, head + lines);
  }

  /** Writes the board as it stands now, and all that follows from it. */
  async addBoard(board: Board, onProgress: VerifyOptions['onProgress']) {
    const { head, highestRowId: total, pages } = await takeSnapshot(board);
    const saltKey = randomBytes(SALT_BYTES);
    const derived = new Derivation(saltKey);
    await this.append(FILES.salt, saltKey);
    await this.append(FILES.log, formatHead(head));
    if (head.checkpoint) await this.append(FILES.checkpoint, head.checkpoint);
    for (const piece of derived.start) await this.append(...piece);
    for await (const page of pages) {
      await this.append(FILES.log, formatPage(page));
      for (const piece of derived.add(page)) await this.append(...piece);
      onProgress?.({ done: Math.min(derived.counts.rows, total), total });
    }
    return { head, derived };
  }

  /** Of the files so far. */
  hashes(): Record<string, string> {
    return Object.fromEntries(
      [...this.files]
        .map(([name, { hash }]) => [name, hash.copy().digest('hex')] as const)
        .sort(),
    );
  }

  async finish(): Promise<void> {
    for (const { file } of this.files.values()) await file.sync();
    await syncDirectory(join(this.path, 'public'));
    await syncDirectory(this.path);
    requireFree(this.output);
    await rename(this.path, this.output);
    await syncDirectory(dirname(this.output));
  }

  async discard(): Promise<void> {
    await Promise.allSettled(
      [...this.files.values()].map(({ file }) => file.close()),
    );
    this.files.clear();
    await rm(this.path, { recursive: true, force: true });
  }
}
