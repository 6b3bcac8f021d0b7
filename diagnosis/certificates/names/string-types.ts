import iconv from 'iconv-lite';
import type { Element } from '../encoding/der.ts';

export const UTF8_STRING = 0x0c;
export const PRINTABLE_STRING = 0x13;

const utf16 = new TextDecoder('utf-16be', { ignoreBOM: true });
const latin1 = (bytes: Buffer) => bytes.toString('latin1');

// For an encoded surrogate, Java gives one U+FFFD where Node gives three.
function utf8(bytes: Buffer): string {
  const marked = latin1(bytes).replace(/\xed[\xa0-\xbf][\x80-\xbf]?/g, '\xff');
  return Buffer.from(marked, 'latin1').toString('utf8');
}

type Decoders = Record<number, (bytes: Buffer) => string>;

const JDK_TEXT_TYPES: Decoders = {
  [UTF8_STRING]: utf8,
  [PRINTABLE_STRING]: latin1,
  0x14: latin1, // TeletexString
  0x16: latin1, // IA5String
  0x1b: latin1, // GeneralString
  0x1e: (bytes) => utf16.decode(bytes), // BMPString
};

const OTHER_TEXT_TYPES: Decoders = {
  0x12: latin1, // NumericString
  0x18: latin1, // GeneralizedTime
  0x1a: latin1, // VisibleString
  0x1c: (bytes) => iconv.decode(bytes, 'utf-32be'), // UniversalString
};

/** The text of a value, for the types that the JDK prints as text. */
export function toJdkText({ tag, content }: Element): string | undefined {
  return JDK_TEXT_TYPES[tag]?.(content);
}

/** The text of a value of any string type. */
export function toText(value: Element): string | undefined {
  return toJdkText(value) ?? OTHER_TEXT_TYPES[value.tag]?.(value.content);
}
