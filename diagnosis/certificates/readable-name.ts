import { toSafeLine } from '../../core/input/terminal.ts';
import { readElement, tryParse } from './encoding/der.ts';
import { toText } from './names/string-types.ts';

const LABELS: Record<string, string> = {
  '2.5.4.4': 'surname',
  '2.5.4.5': 'serialNumber',
  '2.5.4.12': 'title',
  '2.5.4.13': 'description',
  '2.5.4.15': 'businessCategory',
  '2.5.4.17': 'postalCode',
  '2.5.4.20': 'telephoneNumber',
  '2.5.4.41': 'name',
  '2.5.4.42': 'givenName',
  '2.5.4.43': 'initials',
  '2.5.4.44': 'generationQualifier',
  '2.5.4.46': 'dnQualifier',
  '2.5.4.65': 'pseudonym',
  '2.5.4.97': 'organizationIdentifier',
  '1.2.840.113549.1.9.1': 'emailAddress',
  '1.3.6.1.5.5.7.9.1': 'dateOfBirth',
};

// An escape is matched first, so that `\\` never hides the character after it.
const ESCAPE_OR_HEX_VALUE =
  /\\([\\,+<>#;" ])|(?<![\w.])([A-Z]+|\d[\d.]*)=#([\da-fA-F]+)(?!\w)/g;

// Letters whose stroke or ligature Unicode does not take apart.
const PLAIN_LETTERS: Record<string, string> = {
  æ: 'ae',
  ð: 'd',
  đ: 'd',
  ħ: 'h',
  ł: 'l',
  ø: 'o',
  œ: 'oe',
  ß: 'ss',
  ς: 'σ',
};

/**
 * Shows a DN, or any text that holds one, as people read it:
 * `2.5.4.4=#0c0550…` becomes `surname=Peña`. The result is one inert line, and
 * a `=` inside a value stays escaped, so that no name can forge a field.
 */
export function toReadableName(dn: string): string {
  const readable = dn.replace(
    ESCAPE_OR_HEX_VALUE,
    (whole, escaped: string | undefined, type: string, hex: string) => {
      if (escaped !== undefined) return escaped === '\\' ? whole : escaped;
      const text = decodeHexValue(hex)?.replace(/[=\\]/g, '\\$&');
      return `${LABELS[type] ?? type}=${text ?? `#${hex}`}`;
    },
  );
  return toSafeLine(readable);
}

function decodeHexValue(hex: string): string | undefined {
  const value = tryParse(() => readElement(Buffer.from(hex, 'hex')));
  return value?.bytes.length === hex.length / 2 ? toText(value) : undefined;
}

/** Folds case, accents and spacing, so that `pena` finds `PEÑA`. */
export function toSearchText(text: string): string {
  return text
    .normalize('NFKD')
    .toUpperCase()
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .replace(/\P{ASCII}/gu, (letter) => PLAIN_LETTERS[letter] ?? letter)
    .replace(/\s+/g, ' ')
    .trim();
}
