import { execFileSync, spawnSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { cacheDirectory, runInstaller } from '../../dev/installer.ts';

export const ROOT = join(import.meta.dirname, '../..');

/** Each release, and the folder of what it stored and printed: see record-release.ts. */
export const RELEASES = ['7c4a890', '917d920', 'c0be43a'].map(
  (commit, index) => {
    const format = index + 1;
    const directory = join(ROOT, `test/fixtures/format-${format}`);
    const path = (name) => join(directory, name);
    const text = (name) => readFileSync(path(name), 'utf8');
    const json = (name) => JSON.parse(text(name));
    return { commit, format, directory, path, text, json };
  },
);

export const LAST_RELEASE = RELEASES.at(-1);

/** Loads a module of the build in `root`. */
export const loadFromBuild = (root, path) =>
  createRequire(import.meta.url)(join(root, 'dist', path));

const git = (...args) =>
  spawnSync('git', args, { cwd: ROOT, encoding: 'utf8' });

/** True in a shallow clone or an unpacked archive. A whole clone must have every release. */
export function lacksHistory({ commit }) {
  const isWhole =
    git('rev-parse', '--is-shallow-repository').stdout === 'false\n';
  return !isWhole && git('cat-file', '-e', commit).status !== 0;
}

/** Builds a release from git history, with its own lock file, and keeps it. */
export async function buildRelease({ commit }) {
  const root = join(cacheDirectory(), `release-${commit}-${process.version}`);
  if (existsSync(join(root, 'built'))) return root;
  rmSync(root, { recursive: true, force: true });
  mkdirSync(root, { recursive: true });
  const archive = join(root, 'source.tar');
  execFileSync('git', ['archive', '--output', archive, commit], { cwd: ROOT });
  execFileSync('tar', ['-xf', archive], { cwd: root });
  const step = async (title, command) => {
    const progress = (line) => process.stderr.write(`${line}\n`);
    const commands = [command.split(' ')];
    if (await runInstaller({ title, commands, cwd: root, progress })) return;
    throw new Error(`${title} failed`);
  };
  await step(
    `Installing the packages of ${commit}`,
    'npm ci --include=dev --ignore-scripts --no-audit --no-fund',
  );
  // The releases pin a SQLite that compiles for two minutes.
  await step(`Installing SQLite for ${commit}`, 'npm rebuild better-sqlite3');
  await step(`Building ${commit}`, 'node scripts/build.js');
  writeFileSync(join(root, 'built'), '');
  return root;
}
