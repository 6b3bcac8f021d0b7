/** What Sequent records where it has no value. */
export const NONE = 'none';

/**
 * The CN of a CA as Sequent takes it from the JDK's DN: it cuts at every comma,
 * escaped or not, and keeps the escapes. `A\, Inc.` so becomes `A\`.
 */
export function toCertType(caDn: string): string {
  const piece = caDn
    .split(',')
    .map(trimAsJava)
    .find((candidate) => candidate.startsWith('CN='));
  return piece === undefined ? NONE : piece.slice('CN='.length);
}

/** Java trims controls and the space, and no other white space. */
export function trimAsJava(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && text.charCodeAt(start) <= 0x20) start++;
  while (end > start && text.charCodeAt(end - 1) <= 0x20) end--;
  return text.slice(start, end);
}
