import { InputError } from './errors.ts';

export const MAX_JSON_DEPTH = 32;

export interface JsonValue {
  value: unknown;
  /** Where it starts, counted from 1. */
  line: number;
}

/** The index of the quote that closes the string opened at `start`. */
function endOfString(text: string, start: number): number {
  let index = start + 1;
  while (index < text.length && text[index] !== '"' && text[index] !== '\n') {
    index += text[index] === '\\' ? 2 : 1;
  }
  return index;
}

/**
 * Reads objects and arrays that follow one another: one document, JSON Lines,
 * or several indented documents. `label` names the text in messages.
 */
export function* parseJsonValues(
  text: string,
  label: string,
): Generator<JsonValue> {
  let [depth, start, line, startLine] = [0, 0, 1, 1];
  const fail = (problem: string) =>
    new InputError(`line ${startLine} of ${label} ${problem}`);

  for (let index = 0; index < text.length; index++) {
    const character = text.charAt(index);
    if (character === '\n') line++;
    if (depth === 0) {
      if (/[\s\x1a]/.test(character)) continue; // eslint-disable-line no-control-regex
      [start, startLine] = [index, line];
      if (!'[{'.includes(character))
        throw fail('is not a JSON object or array');
    }
    if (character === '"') index = endOfString(text, index);
    else if ('[{'.includes(character) && ++depth > MAX_JSON_DEPTH) {
      throw fail(`is nested deeper than the limit of ${MAX_JSON_DEPTH}`);
    } else if (']}'.includes(character) && --depth === 0) {
      let value: unknown;
      try {
        value = JSON.parse(text.slice(start, index + 1));
      } catch (error) {
        const position = /position (\d+)/.exec(String(error))?.[1] ?? 0;
        startLine +=
          text.slice(start, start + +position).split('\n').length - 1;
        throw fail('is not valid JSON');
      }
      yield { value, line: startLine };
    }
  }
  if (depth > 0) throw fail('starts JSON that is not closed');
}
