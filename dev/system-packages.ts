import { findProgram, type Progress } from './binaries.ts';
import { runInstaller } from './installer.ts';

/** A package's name for each package manager. */
export interface PackageNames {
  'apt-get': string;
  dnf: string;
  brew: string;
}

function commandsFor(names: PackageNames): string[][] | undefined {
  const asRoot = process.getuid?.() === 0 ? [] : ['sudo'];
  if (findProgram('apt-get')) {
    const apt = [...asRoot, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get'];
    return [
      [...apt, 'update', '-q'],
      [...apt, 'install', '-qy', '--no-install-recommends', names['apt-get']],
    ];
  }
  if (findProgram('dnf')) {
    return [[...asRoot, 'dnf', 'install', '-y', names.dnf]];
  }
  return findProgram('brew') ? [['brew', 'install', names.brew]] : undefined;
}

/** Installs a package after saying so, or fails with the command to run. */
export async function installSystemPackage(
  title: string,
  names: PackageNames,
  progress: Progress,
  signal?: AbortSignal,
): Promise<void> {
  const commands = commandsFor(names);
  const install = commands?.at(-1)?.join(' ');
  if (!commands) {
    throw new Error(`${title} is missing: install ${names['apt-get']}`);
  }
  progress(`${title} is missing. It comes from: ${install}`);
  // One broken source fails `update`, and the package may still install.
  const step = { title: `Installing ${title}`, commands, progress, signal };
  if (!(await runInstaller(step)))
    throw new Error(`could not install ${title}. Run: ${install}`);
}
