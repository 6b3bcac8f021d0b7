import { parseEnv } from 'node:util';
import { InputError } from './errors.ts';
import { fileLabel, MEBIBYTE, readText } from './files.ts';

/** Reads `NAME=value` lines. */
export async function readEnvFile(path: string): Promise<NodeJS.Dict<string>> {
  const text = await readText(path, MEBIBYTE / 4);
  const variables = parseEnv(text.replace(/\r\n?/g, '\n'));
  if (Object.keys(variables).length === 0 && /^[ \t]*[^\s#]/m.test(text)) {
    throw new InputError(`${fileLabel(path)} holds no NAME=value line`);
  }
  return variables;
}
