// Controls, line separators and the marks that reorder text on screen.
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
const SHORT_FORMS: Record<string, string> = {
  '\n': '\\n',
  '\r': '\\r',
  '\t': '\\t',
};

/** Makes a user's text one inert line, by writing controls as JSON escapes. */
export function toSafeLine(text: string): string {
  return text.replace(
    UNSAFE,
    (character) =>
      SHORT_FORMS[character] ??
      `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
