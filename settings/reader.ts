import { readFileSync, statSync } from 'node:fs';
import { InputError, messageOf } from '../core/input/errors.ts';
import { MEBIBYTE } from '../core/input/files.ts';
import { decodeText } from '../core/input/text.ts';

export type Env = Record<string, string | undefined>;

/**
 * Reads variables and notes each problem, so that all are reported at once.
 * After a problem it returns a stand-in, which `readSettings` never lets out.
 * Messages name a variable and never quote it: it may be a secret.
 */
export class SettingsReader {
  readonly problems = new Set<string>();

  constructor(private readonly env: Env) {}

  problem(text: string): void {
    this.problems.add(text);
  }

  has(name: string): boolean {
    return Boolean(this.env[name] || this.env[`${name}_FILE`]);
  }

  /** Returns the name of a variable that is set and matches `pattern`. */
  findName(pattern: RegExp): string | undefined {
    return Object.keys(this.env).find(
      (name) => pattern.test(name) && this.env[name],
    );
  }

  /** The value of `name`, or the content of the file in `name_FILE`. */
  optional(name: string): string | undefined {
    if (!this.env[`${name}_FILE`]) return this.env[name] || undefined;
    if (this.env[name]) this.problem(`set ${name} or ${name}_FILE, not both`);
    return this.file(`${name}_FILE`)?.replace(/^[\r\n]+|[\r\n]+$/g, '');
  }

  required(name: string, hint = ''): string {
    const value = this.optional(name);
    if (!this.has(name)) this.problem(`${name} is not set${hint}`);
    else if (value === '') this.problem(`${name}_FILE is empty`);
    return value ?? '';
  }

  /** The text of the file that `name` points at. */
  file(name: string, replaceInvalid = false): string | undefined {
    const path = this.env[name];
    if (!path) return undefined;
    try {
      const stats = statSync(path);
      if (stats.size > MEBIBYTE || stats.isCharacterDevice()) {
        throw new Error('it is larger than 1 MiB');
      }
      return decodeText(readFileSync(path), { label: 'it', replaceInvalid });
    } catch (error) {
      this.problem(`${name} cannot be read: ${messageOf(error)}`);
      return undefined;
    }
  }

  pem(name: string): Buffer | undefined {
    // Only the ASCII between the markers is used.
    const text = this.file(name, true);
    if (text === undefined) return undefined;
    if (!text.includes('-----BEGIN')) this.problem(`${name} is not a PEM file`);
    return Buffer.from(text);
  }

  integer(name: string, fallback: number, min: number, max: number): number {
    const text = this.optional(name)?.trim() ?? String(fallback);
    if (/^\d+$/.test(text) && +text >= min && +text <= max) return +text;
    const service = name
      .replace(/_PORT$/, '')
      .toLowerCase()
      .replaceAll('_', '-');
    this.problem(
      text.startsWith('tcp://')
        ? `${name} was set by Kubernetes, for a Service named ${service}. Give the pod enableServiceLinks: false, or set the port yourself`
        : `${name} must be a whole number from ${min} to ${max}`,
    );
    return fallback;
  }

  /** The first choice is the default. */
  choice<T extends string>(name: string, choices: readonly [T, ...T[]]): T {
    const text = (this.optional(name)?.trim() ?? choices[0]).toLowerCase();
    const choice = choices.find((each) => each.toLowerCase() === text);
    if (!choice) this.problem(`${name} must be ${choices.join(' or ')}`);
    return choice ?? choices[0];
  }

  list(name: string): string[] {
    return (this.optional(name) ?? '')
      .split(/[,\n]/)
      .map((item) => item.trim())
      .filter(Boolean);
  }

  /** Notes a problem unless `text` is empty or a URL with one of the schemes. */
  checkUrl(name: string, text: string, schemes: string[]): string {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (text && !(url?.host && schemes.includes(url.protocol.slice(0, -1)))) {
      const starts = schemes.map((scheme) => `${scheme}://`).join(' or ');
      this.problem(`${name} must be a URL that starts with ${starts}`);
    }
    return text;
  }

  /** Parses a value, and turns the parser's error into a problem. */
  parse<T>(
    name: string,
    text: string | undefined,
    parser: (text: string) => T,
  ): T | undefined {
    try {
      return text === undefined ? undefined : parser(text);
    } catch (error) {
      this.problem(`${name}: ${messageOf(error)}`);
      return undefined;
    }
  }
}

/** @throws InputError that lists every problem. */
export function readSettings<T>(
  env: Env,
  read: (reader: SettingsReader) => T,
): T {
  const reader = new SettingsReader(env);
  const settings = read(reader);
  if (reader.problems.size > 0) {
    throw new InputError(`bad settings: ${[...reader.problems].join('; ')}`);
  }
  return settings;
}
