// Installs and builds what `npm start` and `npm test` need, if it is missing.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { runInstaller } from '../dev/installer.ts';

const root = join(import.meta.dirname, '..');
const NOT_SOURCE = /^(\.|node_modules$|dist$|test$|docs$)/;

function changedAt(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  const names = readdirSync(path).filter((name) => !NOT_SOURCE.test(name));
  return Math.max(0, ...names.map((name) => changedAt(join(path, name))));
}

async function step(title, ...command) {
  const options = { title, commands: [command], cwd: root };
  if (!(await runInstaller({ ...options, progress: console.error }))) {
    process.exit(1);
  }
}

/** Returns whether each direct dependency is installed at its locked version. */
function isInstalled() {
  const readPackages = (path) =>
    JSON.parse(readFileSync(path, 'utf8')).packages;
  // npm writes this file last, so an interrupted install has none.
  const installedPath = join(root, 'node_modules/.package-lock.json');
  if (!existsSync(installedPath)) return false;
  const installed = readPackages(installedPath);
  const locked = readPackages(join(root, 'package-lock.json'));
  return Object.keys({
    ...locked[''].dependencies,
    ...locked[''].devDependencies,
  })
    .map((name) => `node_modules/${name}`)
    .every((path) => installed[path]?.version === locked[path].version);
}

if (!isInstalled()) {
  await step(
    'Installing packages',
    ...['npm', 'ci', '--include=dev', '--ignore-scripts'],
    ...['--no-audit', '--no-fund'],
  );
}
// The build writes this bundle last.
if (
  changedAt(root) > changedAt(join(root, 'dist/workflows/bundle-encrypted.js'))
) {
  await step('Building', process.execPath, 'scripts/build.js');
}
