import { PRINTABLE_STRING, toJdkText, UTF8_STRING } from './string-types.ts';
import type { Attribute, Name } from './name.ts';

const KEYWORDS: Record<string, string> = {
  '2.5.4.3': 'CN',
  '2.5.4.6': 'C',
  '2.5.4.7': 'L',
  '2.5.4.8': 'ST',
  '2.5.4.9': 'STREET',
  '2.5.4.10': 'O',
  '2.5.4.11': 'OU',
  '0.9.2342.19200300.100.1.1': 'UID',
  '0.9.2342.19200300.100.1.25': 'DC',
};

/** RFC 2253, exactly as the JDK's `X500Principal.getName()` prints it. */
export function toJdkName(name: Name): string {
  return name
    .map((rdn) => rdn.map(formatAttribute).join('+'))
    .reverse()
    .join(',');
}

function formatAttribute({ oid, value }: Attribute): string {
  const keyword = KEYWORDS[oid];
  const text = keyword === undefined ? undefined : toJdkText(value);
  return text === undefined
    ? `${keyword ?? oid}=#${value.bytes.toString('hex')}`
    : `${keyword}=${escapeValue(text)}`;
}

function escapeValue(text: string): string {
  const characters = Array.from(
    text.replace(/[,=+<>#;"\\]/g, '\\$&').replaceAll('\0', '\\00'),
  );
  const isSolid = (character: string) => !' \r'.includes(character);
  const first = characters.findIndex(isSolid);
  const last = characters.findLastIndex(isSolid);
  return characters
    .map((character, at) =>
      at < first || at > last ? `\\${character}` : character,
    )
    .join('');
}

/**
 * A key that is equal for names that the JDK holds equal. The key of a name
 * starts with the key of each name above it in the directory.
 */
export function toNameKey(name: Name): string {
  return name
    .map((rdn) => JSON.stringify(rdn.map(toAttributeKey).sort()))
    .join('');
}

function toAttributeKey({ oid, value }: Attribute): string {
  const isFolded =
    oid in KEYWORDS && [UTF8_STRING, PRINTABLE_STRING].includes(value.tag);
  if (!isFolded) return `${oid}#${value.bytes.toString('hex')}`;
  const text = (toJdkText(value) ?? '').replace(/ +/g, ' ').trim();
  return `${oid}=${text.toUpperCase().toLowerCase().normalize('NFKD')}`;
}
