import { InvalidArgumentError, Option } from 'commander';
import { DIALECTS } from '../core/statements/dialects.ts';

export function wholeNumber(text: string): number {
  if (/^\d{1,12}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number.');
}

/** An action that loads its module's `run` only when called, so that help is quick. */
export function lazily<Args extends unknown[]>(
  load: () => Promise<{ run(...args: Args): Promise<void> }>,
) {
  return async (...args: Args) => (await load()).run(...args);
}

/** The parser of a repeatable flag. */
export function collect<T>(parse: (text: string) => T) {
  return (text: string, earlier: T[] = []) => [...earlier, parse(text)];
}

export const dialectOption = () =>
  new Option(
    '--dialect <dialect>',
    'the Sequent release whose rows to write (default: 2026)',
  ).choices(DIALECTS);

export const descriptionsOption = () =>
  new Option(
    '--descriptions <form>',
    'full stores "<TYPE>: <body>" as the description (default: short)',
  ).choices(['short', 'full']);

export const realmOption = () =>
  new Option(
    '--realm <name>',
    'tenant-<id>-event-<id>, for Keycloak events without a realmName',
  );
