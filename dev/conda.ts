import { findProgram, type Progress } from './binaries.ts';
import { runInstaller } from './installer.ts';

export interface CondaInstall {
  title: string;
  /** Such as `temporalio-cli=1.7.0`. Spaces separate several. */
  spec: string;
  /** The folder of the new environment. */
  prefix: string;
  progress: Progress;
  signal?: AbortSignal;
}

/** False if there is no conda here, or it failed. */
export async function installFromConda(
  options: CondaInstall,
): Promise<boolean> {
  const { title, spec, prefix, progress, signal } = options;
  const conda = ['micromamba', 'mamba', 'conda']
    .map((name) => findProgram(name))
    .find(Boolean);
  if (!conda) return false;
  return runInstaller({
    title: `Installing ${title} from conda-forge`,
    commands: [
      [
        ...[conda, 'create', '--yes', '--prefix', prefix],
        ...['--override-channels', '--channel', 'conda-forge'],
        ...spec.split(' '),
      ],
    ],
    progress,
    signal,
  });
}
