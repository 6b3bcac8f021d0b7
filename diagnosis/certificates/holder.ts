// Whom a subject or a user name stands for: a whole name, and an ID number.

import { toReadableName, toSearchText } from './readable-name.ts';

export interface IdNumber {
  /** As it is written, without a prefix. */
  text: string;
  /** The same for every spelling of one number. */
  value: string;
  /** From a prefix such as `IDCES-`. */
  country?: string;
}

const ATTRIBUTE =
  /(?:^|[,+]) *(?:OID\.)?([\w.]+) ?= ?(?:"([^"]*)"|((?:\\.|[^\\,+])*))/gs;
const FIELDS = new Map<string, keyof Fields>([
  ['CN', 'common'],
  ...['2.5.4.4', 'SURNAME', 'SN'].map((type) => [type, 'surname'] as const),
  ...['2.5.4.42', 'GIVENNAME', 'GN'].map((type) => [type, 'given'] as const),
  ...['2.5.4.5', 'SERIALNUMBER'].map((type) => [type, 'serial'] as const),
]);
// ETSI EN 319 412-1: the kind of document, and the country that issued it.
const ETSI_PREFIX =
  /^(?:IDC|PNO|PAS|TIN|TAX|[A-Z]{2}:)([A-Z]{2})(?:-|(?=.?\d))/i;
const LABEL = /^(?:DNI|NIF|NIE)[-.]?/i;
const SPANISH = /^[XYZ]?\d{7,8}[A-Z]$/i;
// A representative's certificate ends with the number of the company.
const COMPANY = /\(R: ?[^()]*\)/g;
const TOKEN = /[^\s,:;/()]+/g;
const NUMBER_IN_NAME = /^(?:[-\s,:/]|\b(?:DNI|NIF|NIE|ID)\b)*/i;
// Shorter ones only tell namesakes apart, and many people have the same.
const MIN_DIGITS = 6;
const MAX_LENGTH = 64;

/** As they are written. Most readers need one or two, and decoding them is the cost. */
type Fields = Partial<
  Record<'common' | 'given' | 'surname' | 'serial', string>
>;

function readFields(dn: string): Fields {
  const fields: Fields = {};
  for (const [, type = '', quoted, value] of dn.matchAll(ATTRIBUTE)) {
    const field = FIELDS.get(type.toUpperCase());
    if (field) fields[field] ??= quoted ?? value;
  }
  return fields;
}

const toReadable = (field = '') => toReadableName(`X=${field}`).slice(2).trim();

function toIdNumber(written: string): IdNumber | undefined {
  if (written.length > MAX_LENGTH || !/\d/.test(written)) return undefined;
  const country = ETSI_PREFIX.exec(written)?.[1]?.toUpperCase();
  const text = written.replace(country ? ETSI_PREFIX : LABEL, '');
  const compact = text.replace(/[-. ]/g, '').toUpperCase();
  const digits = compact.replace(/\D/g, '').length;
  if (!/^[A-Z\d]+$/.test(compact) || digits < (country ? 1 : MIN_DIGITS))
    return;
  return { text, value: compact.replace(/(?<=^[A-Z]?)0+(?=\d)/, ''), country };
}

/** In a user name or a common name. `voter-123456`, an e-mail address and a UUID are none. */
export function idNumberInName(name: string): IdNumber | undefined {
  return (name.replace(COMPANY, '').match(TOKEN) ?? [])
    .map(toIdNumber)
    .find(
      (number) => number && !/^(?:[A-Z]{4,}\d+|.{21,})$/.test(number.value),
    );
}

function chooseNumber({ serial, common }: Fields) {
  // A bare serialNumber may be the CA's own, and change with each renewal.
  const isNational = (number?: IdNumber) =>
    number?.country ?? SPANISH.test(number?.text ?? '');
  const inSerial = toIdNumber(toReadable(serial));
  if (isNational(inSerial)) return inSerial;
  const inName = idNumberInName(toReadable(common));
  return isNational(inName) ? inName : (inSerial ?? inName);
}

export const idNumberInSubject = (dn: string) => chooseNumber(readFields(dn));

/** Whether both are of one scheme, and so two people's. A membership number is no DNI. */
export function areRivals(one: string, other: string): boolean {
  const formOf = (value: string) =>
    /\d[A-Z]$/.test(value) || value.replace(/\d/g, '0').replace(/\D/g, 'A');
  return one !== other && formOf(one) === formOf(other);
}

function withoutNumber(common: string, number?: IdNumber): string {
  const token =
    number &&
    common
      .match(TOKEN)
      ?.find((each) => toIdNumber(each)?.value === number.value);
  if (!token) return common;
  const [before = '', after = ''] = common.split(token);
  const name = before.split(/\s+/).filter(Boolean);
  while (name.at(-1)?.replace(NUMBER_IN_NAME, '') === '') name.pop();
  const parts = [
    name.join(' ').replace(/[-,:/]$/, ''),
    after.replace(NUMBER_IN_NAME, ''),
  ];
  return parts.join(' ').trim();
}

/** The common name, with what only `givenName` and `surname` add, and without the number. */
export function describeHolder(dn: string) {
  const fields = readFields(dn);
  const number = chooseNumber(fields);
  const common = withoutNumber(toReadable(fields.common), number);
  const wordsOf = (text: string) => toSearchText(text).split(/[\s,]+/);
  const known = wordsOf(common);
  const unlessKnown = (part: string) =>
    wordsOf(part).every((word) => known.includes(word)) ? '' : part;
  const parts = [
    unlessKnown(toReadable(fields.given)),
    common,
    unlessKnown(toReadable(fields.surname)),
  ];
  const name = parts.filter(Boolean).join(' ') || toReadableName(dn);
  return { name, number };
}

/** Whether Keycloak can have read this user name from the subject. */
export function isTakenFromSubject(username: string, dn: string): boolean {
  const number = idNumberInName(username);
  return number
    ? number.value === idNumberInSubject(dn)?.value
    : toSearchText(toReadableName(dn)).includes(toSearchText(username));
}
