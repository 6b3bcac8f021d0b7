// Sequent trims as Rust does: U+0085 is white space, and U+FEFF is not.
const WHITE_SPACE = /\p{White_Space}/u;

export function trim(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && WHITE_SPACE.test(text.charAt(start))) start++;
  while (end > start && WHITE_SPACE.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

export function firstWord(text: string): string {
  return /\P{White_Space}+/u.exec(text)?.[0] ?? '';
}
