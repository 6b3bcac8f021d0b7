import { InputError } from './errors.ts';
import { MAX_JSON_DEPTH } from './json-values.ts';
import { decodeChunks, type Chunks } from './text.ts';

const [
  QUOTE,
  BACKSLASH,
  NEWLINE,
  OPEN_OBJECT,
  CLOSE_OBJECT,
  OPEN_ARRAY,
  CLOSE_ARRAY,
] = Buffer.from('"\\\n{}[]');
/** With a byte-order mark, and DOS's end of file. */
const BETWEEN_OBJECTS = ' \t\r\n,\ufeff\x1a';

export interface JsonObject {
  value: unknown;
  /** Where it starts, counted from 1. */
  line: number;
}

/**
 * Streams the objects of JSON Lines, or of arrays that follow one another, a chunk's
 * at a time. Only one object is ever held whole, so an array can have any size.
 */
export async function* streamJsonObjects(
  chunks: Chunks,
  label: string,
  maxObjectBytes: number,
): AsyncGenerator<JsonObject[]> {
  let [depth, line, startLine] = [0, 1, 1];
  let [isInArray, isInString, isEscaped, isEmpty] = [false, false, false, true];
  let pending = '';
  const fail = (problem: string, at = startLine) =>
    new InputError(`line ${at} of ${label} ${problem}`);
  const checkSize = ({ length }: string) => {
    if (length <= maxObjectBytes) return;
    throw fail(
      `starts an object larger than the limit of ${maxObjectBytes} bytes`,
    );
  };
  const parse = (text: string): JsonObject => {
    checkSize(text);
    try {
      return { value: JSON.parse(text), line: startLine };
    } catch {
      throw fail('starts an object that is not valid JSON');
    }
  };

  for await (const chunk of decodeChunks(chunks, { label })) {
    const objects: JsonObject[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const code = chunk.charCodeAt(at);
      if (code === NEWLINE) line++;
      if (isInString) {
        isInString = isEscaped || code !== QUOTE;
        isEscaped = !isEscaped && code === BACKSLASH;
      } else if (depth > 0) {
        if (code === QUOTE) isInString = true;
        else if (code === OPEN_OBJECT || code === OPEN_ARRAY) {
          if (++depth > MAX_JSON_DEPTH) {
            throw fail(`is nested deeper than the limit of ${MAX_JSON_DEPTH}`);
          }
        } else if (
          (code === CLOSE_OBJECT || code === CLOSE_ARRAY) &&
          --depth === 0
        ) {
          objects.push(parse(pending + chunk.slice(start, at + 1)));
          pending = '';
        }
      } else if (code === OPEN_OBJECT) {
        [depth, start, startLine, isEmpty] = [1, at, line, false];
      } else if (code === (isInArray ? CLOSE_ARRAY : OPEN_ARRAY)) {
        [isInArray, isEmpty] = [!isInArray, false];
      } else if (!BETWEEN_OBJECTS.includes(chunk.charAt(at))) {
        throw fail('is not a JSON object, or an array of objects', line);
      }
    }
    if (depth > 0) checkSize((pending += chunk.slice(start)));
    yield objects;
  }
  if (isEmpty) throw new InputError(`${label} is empty`);
  if (depth > 0 || isInArray)
    throw new InputError(`${label} is cut off: its JSON is not closed`);
}
