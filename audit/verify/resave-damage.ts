// Tells what spreadsheets and editors do to a file from tampering. Such a file
// does not pass either: it is refused, with the cause.
import { InputError } from '../../core/input/errors.ts';
import { showValue, type Mismatch } from './columns.ts';

/** The characters that a cell keeps in old Excel, Excel, Sheets and Calc. */
export const CELL_LIMITS = [255, 32_767, 50_000, 65_535];
export const CUT_CELL = 'a spreadsheet cut this long cell';
export const REFORMATTED_NUMBER = 'a spreadsheet reformatted this number';

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const FORMATTED_NUMBER = /^-?\d[\d.,' \u00a0\u202f]*(e[+-]\d+)?$/i;
const DATE =
  /^(\d{1,4}|[a-z]{3,9})[-/. ](\d{1,4}|[a-z]{3,9})([-/. ]\d{1,4})?$/i;
const FORMULA_START = /^[=+\-@]/;
const FORMULA_ERROR = /^(#\S{3,12}[?!]|#N\/A|Err:\d+)$/;
const BEYOND_ASCII = /\P{ASCII}/u;

export function refuseDamage(
  place: string,
  what: string,
  cause: string,
): never {
  throw new InputError(
    `${place}: ${what}: ${cause}. Verify the file as it was exported`,
  );
}

/** @throws InputError if saving the file again explains the mismatch. */
export function refuseIfResaved(place: string, mismatch: Mismatch): void {
  const { field, found, expected } = mismatch;
  if (typeof found !== 'string' || typeof expected !== 'string') return;
  const isCell = !field.startsWith('message.');
  const cause =
    explainEncoding(found, expected) ??
    (isCell ? explainCell(found, expected) : undefined);
  if (cause) refuseDamage(place, `${field} holds ${showValue(found)}`, cause);
}

function explainEncoding(found: string, expected: string): string | undefined {
  if (found.normalize() === expected.normalize()) {
    return 'a program changed the Unicode form of its accents';
  }
  if (found.replaceAll('\u00a0', ' ') === expected) {
    return 'a program put in no-break spaces';
  }
  const toSkeleton = (text: string) => text.replace(/[\x80-\uffff?]+/g, '?');
  return BEYOND_ASCII.test(expected) &&
    toSkeleton(found) === toSkeleton(expected)
    ? 'saving in another character encoding changed its letters'
    : undefined;
}

function explainCell(found: string, expected: string): string | undefined {
  if (CELL_LIMITS.includes(found.length) && expected.length > found.length) {
    return CUT_CELL;
  }
  if (found.trim() === expected.trim()) return 'spaces were added or removed';
  if (NUMBER.test(expected) && isSameNumber(found, Number(expected))) {
    return REFORMATTED_NUMBER;
  }
  if (looksLikeDate(expected) && looksLikeDate(found) && !NUMBER.test(found)) {
    return 'a spreadsheet took it for a date';
  }
  if (/^(true|false)$/i.test(expected) && found === expected.toUpperCase()) {
    return 'a spreadsheet took it for a truth value';
  }
  const wasFormula = FORMULA_ERROR.test(found) || found === `'${expected}`;
  return FORMULA_START.test(expected) && wasFormula
    ? 'a spreadsheet took it for a formula'
    : undefined;
}

/** The same number without its zeros or sign, grouped, or rounded as shown. */
function isSameNumber(found: string, expected: number): boolean {
  if (!FORMATTED_NUMBER.test(found)) return false;
  if (/e/i.test(found)) return true;
  const readings = [
    found.replace(/[^\d.-]/g, ''),
    found.replace(/[^\d,-]/g, '').replace(',', '.'),
  ];
  // A spreadsheet keeps 15 digits.
  return readings.some(
    (text) => Math.abs(Number(text) - expected) <= Math.abs(expected) * 1e-14,
  );
}

function looksLikeDate(text: string): boolean {
  const words = text.match(/[a-z]+/gi) ?? [];
  const isMonth = (word: string) =>
    /^(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)$/i.test(word);
  return DATE.test(text) && words.length < 2 && words.every(isMonth);
}
