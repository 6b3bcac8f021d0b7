import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import {
  INDEX_EXTENSION,
  openExistingIndex,
} from '../../board-index/database.ts';
import { findVoters } from '../../board-index/find-voters.ts';
import { namesOf } from '../../board-index/voters.ts';
import { measureFit, toReadings, type Fit } from '../../board-index/words.ts';
import { toSearchText } from '../../diagnosis/certificates/readable-name.ts';

const isWhole = ({ missed, hasNumber }: Pick<Fit, 'missed' | 'hasNumber'>) =>
  hasNumber || missed.length === 0;

/** An older entry may name the voter only by an account, which the index has since tied to them. */
function findOtherNames(indexDirectory: string, text: string): string[] {
  const files = existsSync(indexDirectory) ? readdirSync(indexDirectory) : [];
  return files
    .filter((file) => file.endsWith(INDEX_EXTENSION))
    .flatMap((file) => {
      const index = openExistingIndex(join(indexDirectory, file));
      const found = index ? findVoters(index, text).found : [];
      index?.close();
      return found.filter(isWhole).flatMap(({ voter }) => namesOf(voter));
    });
}

/** Whether a recorded name or search is this voter's, in any spelling that the site's search takes. */
export function toVoterFilter(voter: string, indexDirectory: string) {
  const part = toSearchText(voter);
  const readings = toReadings(voter);
  const others = new Set(findOtherNames(indexDirectory, voter));
  return (recorded: string): 'whole' | 'partly' | undefined => {
    if (
      toSearchText(recorded).includes(part) ||
      recorded.split(' / ').some((name) => others.has(name))
    )
      return 'whole';
    // Staff type a number in groups too.
    const names = [recorded.replace(/(?<=\d) (?=\d)/g, '')];
    const fits = readings.map((terms) => ({
      ...measureFit(terms, names),
      terms,
    }));
    if (fits.some(isWhole)) return 'whole';
    return fits.some(
      ({ missed, terms, hasOtherNumber }) =>
        !hasOtherNumber && 2 * missed.length <= terms.length,
    )
      ? 'partly'
      : undefined;
  };
}
