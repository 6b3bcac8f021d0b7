/** A row needs about ten. Millions, nested, would take a gigabyte to parse. */
const MAX_CONTAINERS = 1000;
const ESCAPE_QUOTE_OR_OPENING = /\\.|["[{]/g;

/** Undefined for text that is not JSON, or has too many lists and objects. */
export function parseShallowJson(text: string): unknown {
  let inString = false;
  let containers = 0;
  for (const [token] of text.matchAll(ESCAPE_QUOTE_OR_OPENING)) {
    if (token === '"') inString = !inString;
    else if (!inString && ++containers > MAX_CONTAINERS) return undefined;
  }
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
