import { createHash } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError, messageOf } from '../../core/input/errors.ts';
import { MEBIBYTE, readBytes, streamBytes } from '../../core/input/files.ts';
import { FILES } from './statement.ts';

const PUBLIC = 'public/';

async function list(path: string, prefix: string) {
  const entries = await readdir(path, { withFileTypes: true }).catch(
    (error: unknown) => {
      throw new InputError(`cannot read ${path}: ${messageOf(error)}`);
    },
  );
  return entries.map((entry) => [prefix + entry.name, entry] as const);
}

/** An archive or its public part. Files go by their paths in a whole archive. */
export class ArchiveDirectory {
  private constructor(
    private readonly root: string,
    readonly part: 'whole' | 'public',
    /** False for a link, a folder or a device, which is never opened. */
    readonly entries: Map<string, boolean>,
  ) {}

  /** @throws InputError if nothing in the folder is an archive's. */
  static async open(root: string): Promise<ArchiveDirectory> {
    const top = await list(root, '');
    const isOurs = (path: string) =>
      Object.values<string>(FILES).includes(path);
    const inner = top.find(
      ([name, entry]) => name === 'public' && entry.isDirectory(),
    );
    const isPublic = top.some(([name]) => isOurs(PUBLIC + name));
    const all = isPublic
      ? await list(root, PUBLIC)
      : top
          .filter((entry) => entry !== inner)
          .concat(inner ? await list(join(root, PUBLIC), PUBLIC) : []);
    if (!all.some(([path]) => isOurs(path))) {
      throw new InputError(
        `${root} is a folder, and no archive that \`close\` wrote`,
      );
    }
    const entries = new Map(all.map(([path, entry]) => [path, entry.isFile()]));
    return new ArchiveDirectory(root, isPublic ? 'public' : 'whole', entries);
  }

  /** Whether this part should hold the file. */
  covers(path: string): boolean {
    return this.part === 'whole' || path.startsWith(PUBLIC);
  }

  /** As it stands in this folder. */
  nameOf(path: string): string {
    return this.part === 'public' ? path.slice(PUBLIC.length) : path;
  }

  pathOf(path: string): string {
    return join(this.root, this.nameOf(path));
  }

  /** A small file, if it is there. */
  async read(path: string): Promise<Buffer | undefined> {
    if (!this.entries.get(path)) return undefined;
    return readBytes(this.pathOf(path), MEBIBYTE);
  }

  async digest(path: string): Promise<{ hash: string; size: number }> {
    const hash = createHash('sha256');
    let size = 0;
    for await (const chunk of streamBytes(this.pathOf(path))) {
      hash.update(chunk);
      size += chunk.length;
    }
    return { hash: hash.digest('hex'), size };
  }
}
