import {
  toReadableName,
  toSearchText,
} from '../diagnosis/certificates/readable-name.ts';
import { toSoundKey } from './sounds.ts';

const ATTRIBUTE_LABEL = /(?<=^|[,+/\s])[\w.]{1,40} ?=/g;
const DIGIT_GROUPING = /(?<=\d)[.-](?=\d)/g;
const SPACED_DIGITS = /(?<=\d) (?=\d)/g;
// Chinese and Japanese have no spaces, so each ideograph is a word.
const WORD = /\p{N}+|\p{Ideographic}|(?:(?!\p{Ideographic})\p{L})+/gu;
const MIN_PREFIX_LENGTH = 3;
const MAX_QUERY_WORDS = 40;
// A longer run of digits may be all of another number.
const START_OF_NUMBER = /^\d{3,6}$/;
const WITH_DIGIT = /(?<!\S)\S*\p{N}\S*/gu;
// As in `de la Cruz`.
const MAX_JOINED_WORDS = 3;
const MAX_NAME_WORDS = 8;

/**
 * The words of a DN, user name or query. Digits part from letters, so that
 * `12.345.678-Z` finds `IDCES12345678Z`. Leading zeros come and go, and so are dropped.
 */
function toWords(text: string): string[] {
  const values = toReadableName(text).replace(ATTRIBUTE_LABEL, ' ');
  const folded = toSearchText(values).replace(DIGIT_GROUPING, '');
  const words = folded.match(WORD) ?? [];
  return [...new Set(words.map((word) => word.replace(/^0+(?=.)/, '')))];
}

/** No word starts with a digit and goes on with letters, so no word finds a key. */
function toSoundToken(words: string[]): string {
  return `0${toSoundKey(words.join(''))}`;
}

/** The letters of a name, word by word. An id number is no part of it. */
function toNameWords(value: string): string[] {
  const words = toSearchText(value).replace(WITH_DIGIT, ' ').match(WORD) ?? [];
  return words.slice(0, MAX_NAME_WORDS);
}

/** How each word sounds, alone and run together with the next ones. */
function toSoundTokens(text: string): string[] {
  const values = toReadableName(text).split(ATTRIBUTE_LABEL);
  return values
    .map(toNameWords)
    .flatMap((words) =>
      words.flatMap((_, start) =>
        words
          .slice(start, start + MAX_JOINED_WORDS)
          .map((_, index, run) => toSoundToken(run.slice(0, index + 1))),
      ),
    );
}

export function toIndexedWords(text: string): string[] {
  return [...toWords(text), ...new Set(toSoundTokens(text))];
}

/** An indexed word, or the start of one. */
interface Pattern {
  text: string;
  isPrefix?: boolean;
}

/** A word that was heard, and the indexed words that it matches or is near to. */
export interface Term {
  word: string;
  isNumber: boolean;
  exact: Pattern;
  near: Pattern[];
}

function toTerms(text: string): Term[] {
  const words = toWords(text).slice(0, MAX_QUERY_WORDS);
  const hasDigit = (word: string) => /\p{N}/u.test(word);
  // Each run of neighbours that holds this word, since a caller cannot hear a space.
  const runsAround = (at: number) =>
    words.flatMap((_, start) =>
      start > at
        ? []
        : words
            .slice(start, start + MAX_JOINED_WORDS)
            .map((_, last, run) => run.slice(0, last + 1))
            .filter((run) => start + run.length > at && !run.some(hasDigit)),
    );
  return words.map((word, at) => {
    const isNumber = hasDigit(word);
    return {
      word,
      isNumber,
      exact: {
        text: word,
        isPrefix: !isNumber && word.length >= MIN_PREFIX_LENGTH,
      },
      near: START_OF_NUMBER.test(word)
        ? [{ text: word, isPrefix: true }]
        : runsAround(at).map((run) => ({ text: toSoundToken(run) })),
    };
  });
}

/** One or two readings: a number that is read out over the phone gets typed in groups. */
export function toReadings(text: string): Term[][] {
  const readings = new Set([text.replace(SPACED_DIGITS, ''), text]);
  return [...readings].map(toTerms).filter((terms) => terms.length > 0);
}

export const toFtsTerm = ({ text, isPrefix }: Pattern) =>
  `"${text}"${isPrefix ? '*' : ''}`;

/** How well a voter's names fit what was heard. */
export interface Fit {
  score: number;
  /** The words that only sound alike, and those that match nothing. */
  near: string[];
  missed: string[];
  hasNumber: boolean;
  /** A number was given, and this voter has another. */
  hasOtherNumber: boolean;
}

/** A number outweighs any name. Of names, the first are the least often misheard or left out. */
export function weightOf({ word, isNumber }: Term, at: number): number {
  if (word.length < MIN_PREFIX_LENGTH && !/\p{Ideographic}/u.test(word))
    return 1;
  return isNumber ? 20_000 : 400 - at;
}

export function measureFit(terms: Term[], names: string[]): Fit {
  const words = names.flatMap(toIndexedWords);
  const has = ({ text, isPrefix }: Pattern) =>
    words.some((word) => (isPrefix ? word.startsWith(text) : word === text));
  const fit: Fit = {
    score: 0,
    near: [],
    missed: [],
    hasNumber: false,
    hasOtherNumber: false,
  };
  for (const [at, term] of terms.entries()) {
    const share = has(term.exact) ? 1 : term.near.some(has) ? 0.8 : 0;
    if (share < 1) fit[share ? 'near' : 'missed'].push(term.word);
    fit.score += share * weightOf(term, at);
    if (!term.isNumber || term.word.length < MIN_PREFIX_LENGTH) continue;
    fit.hasNumber ||= share === 1;
    fit.hasOtherNumber ||=
      share === 0 && words.some((word) => /^[1-9]/.test(word));
  }
  fit.hasOtherNumber &&= !fit.hasNumber;
  return fit;
}
