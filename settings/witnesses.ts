import { parseWitnessKey } from '../audit/checkpoints/cosignature.ts';
import type { Witness } from '../audit/witnesses/add-checkpoint.ts';
import type { SettingsReader } from './reader.ts';

const NAME = 'ELECTORAL_LOG_WITNESSES';

/** Each entry is a witness's verifier key and its URL, with a space between. */
export function readWitnesses(read: SettingsReader): Witness[] {
  const witnesses = read.list(NAME).flatMap((entry, index) => {
    const label = `entry ${index + 1}`;
    const [key, url, ...rest] = entry.split(/\s+/);
    if (url === undefined || rest.length > 0) {
      read.problem(`${NAME}: ${label} must be a key, a space and a URL`);
      return [];
    }
    read.checkUrl(`${NAME}: the end of ${label}`, url, ['https', 'http']);
    const parsed = read.parse(NAME, key, (text) =>
      parseWitnessKey(text, label),
    );
    return parsed ? { ...parsed, url } : [];
  });
  if (new Set(witnesses.map(({ name }) => name)).size < witnesses.length) {
    read.problem(`${NAME} has two witnesses of one name`);
  }
  return witnesses;
}
