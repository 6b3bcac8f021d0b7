import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installFromConda } from '../../dev/conda.ts';
import { cacheDirectory } from '../../dev/installer.ts';

const prefixOf = (spec) => join(cacheDirectory(), spec.replace(/[= ]/g, '-'));
// An install that was cut short may have the program, and not all it needs.
const markOf = (spec) => join(prefixOf(spec), 'installed');

/** The folder of its programs, if it is installed. */
export const findFromConda = (spec) =>
  existsSync(markOf(spec)) && join(prefixOf(spec), 'bin');

export async function ensureFromConda(options) {
  const { spec } = options;
  if (!findFromConda(spec)) {
    const prefix = prefixOf(spec);
    rmSync(prefix, { recursive: true, force: true });
    if (await installFromConda({ ...options, prefix }))
      writeFileSync(markOf(spec), '');
  }
  return findFromConda(spec);
}
