import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { z } from 'zod';
import { codeOf, InputError, messageOf } from '../../core/input/errors.ts';
import type { LogPosition } from './rotation.ts';

const positionSchema = z.object({
  offset: z.int().nonnegative(),
  fingerprint: z.string(),
  modifiedMs: z.number(),
});

/** Where a follower stopped. Without the file it starts again, which adds no row. */
export async function loadPosition(
  path: string,
): Promise<LogPosition | undefined> {
  try {
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    return positionSchema.parse(JSON.parse(await readFile(path, 'utf8')));
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    // It may be another file, named by mistake, so it is not written over.
    const why = codeOf(error) ? messageOf(error) : 'it holds something else';
    throw new InputError(
      `cannot keep the position in ${path}: ${why}. Delete it, or choose another --position-file`,
    );
  }
}

export async function savePosition(
  path: string,
  position: LogPosition,
): Promise<void> {
  const draft = `${path}.${process.pid}.tmp`;
  await writeFile(draft, JSON.stringify(position), { flush: true });
  await rename(draft, path);
}
