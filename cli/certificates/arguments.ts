import { InvalidArgumentError } from 'commander';
import { InputError } from '../../core/input/errors.ts';
import { parseIsoTime } from '../../core/input/time.ts';

/** A time without a zone is UTC, as in certificates and Keycloak's log. */
export function toUtcDate(text: string): Date {
  const time = parseIsoTime(text);
  if (typeof time === 'object') return new Date(time.ms);
  throw new InvalidArgumentError('Give a time such as 2026-06-15T12:00:00Z.');
}

export function parseDays(text: string): number {
  if (/^\d{1,5}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number of days.');
}

/** Keycloak's console takes these settings with commas between them. */
export function collectList(list: string, earlier: string[] = []): string[] {
  return [...earlier, ...list.split(',').map((value) => value.trim())];
}

/** A second reader would find standard input empty, and take that as data. */
export function requireOneStandardInput(paths: (string | undefined)[]): void {
  if (paths.filter((path) => path === '-').length > 1) {
    throw new InputError('only one file can be standard input (-)');
  }
}
