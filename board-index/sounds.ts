// A phonetic key for names that are heard on the phone, mostly in Spanish. Soundex
// and Metaphone are made for English, and drop the vowels, which tell most Spanish
// names apart.

const ABBREVIATIONS = new Map([
  ['ma', 'maria'],
  ['fco', 'francisco'],
  ['fca', 'francisca'],
]);

/** In order. `ç` and `G` stand for sounds that later rules must leave alone. */
const SAME_SOUNDS: [RegExp, string][] = [
  [/ch|tx/g, 'ç'],
  [/ph/g, 'f'],
  [/h/g, ''],
  [/qu(?=[ei])/g, 'k'],
  [/gu(?=[ei])/g, 'G'],
  [/g(?=[ei])|^x/g, 'j'],
  [/G/g, 'g'],
  [/c(?=[ei])|z/g, 's'],
  [/[cq]/g, 'k'],
  [/[vw]/g, 'b'],
  [/y(?=[aeiou])/g, 'l'],
  [/y/g, 'i'],
  // How an umlaut is written without one.
  [/(?<=[aou])e/g, ''],
  [/(.)\1+/gu, '$1'],
];

/** Takes a word in lower case, without accents. */
export function toSoundKey(word: string): string {
  return SAME_SOUNDS.reduce(
    (key, [letters, sound]) => key.replace(letters, sound),
    ABBREVIATIONS.get(word) ?? word,
  );
}
