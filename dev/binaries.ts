import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** Reports a slow step to whoever is waiting. */
export type Progress = (step: string) => void;

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Looks in `first`, and then on PATH. */
export function findProgram(
  name: string,
  first: string[] = [],
): string | undefined {
  return [...first, ...(process.env.PATH ?? '').split(delimiter)]
    .filter(Boolean)
    .map((directory) => join(directory, name))
    .find(isExecutable);
}

/** The program that a variable names. A wrong path is an error, not a miss. */
export function programFromEnv(variable: string): string | undefined {
  const path = process.env[variable];
  if (path && !isExecutable(path)) {
    throw new Error(`${variable} names ${path}, which is not a program`);
  }
  return path || undefined;
}
