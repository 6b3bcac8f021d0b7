import {
  failureOfKeycloakEvent,
  type Failure,
} from '../../core/events/failure.ts';
import {
  certificateFieldsOf,
  LOGIN_ERROR,
  X509_ISSUER,
  X509_SERIAL,
  X509_SUBJECT,
} from '../../core/events/keycloak-event.ts';
import type { LoggedCertificate } from '../../core/events/logged-failure.ts';
import { keep, MAX_VALUE_LENGTH, type LogEntry } from './entry.ts';

export interface EventLine {
  failure: Failure;
  /** Only if Keycloak's X.509 step got a certificate. */
  certificate?: LoggedCertificate;
  /** From Sequent's listener, which logs no `code_id` or serial number. */
  isSequents?: true;
}

const OF_LOGIN_ERROR = /^(?:(?!type\W).){0,300}type\W{1,9}LOGIN_ERROR\b/;
const ORDINARY_LINE_LENGTH = 2048;
// Keycloak escapes the quotes in a value but not its backslashes, so a value
// such as `Example Trust\` ends only where the next key starts.
const NEXT_KEY = { '"': /", [\w.-]{1,100}="/g, "'": /', [\w.-]{1,100}='/g };
const USED_KEYS = [
  ...['realmId', 'realmName', 'userId', 'error', 'username', 'code_id'],
  ...['auth_method', 'grant_type', 'deny-type'],
  ...['voter_cert_subject_dn', 'ca_cert_issuer_cn'],
  ...[X509_SUBJECT, X509_ISSUER, X509_SERIAL],
];
// Comparing in place is much faster than cutting each key out to look it up.
const KEYS_BY_LENGTH = Array.from({ length: 40 }, (_, length) =>
  USED_KEYS.filter((key) => key.length === length),
);

export function isEventLine({ logger, message }: LogEntry): boolean {
  return (
    logger.endsWith('.events') &&
    (message.startsWith('type=') || reportsFailure(message))
  );
}

/** Also true where `parseEventLine` cannot read it. */
export function reportsFailure(message: string): boolean {
  return OF_LOGIN_ERROR.test(message);
}

/** Without quotes, a voter's name could pass for any field, so it is not read. */
export function isUnquoted({ message }: LogEntry): boolean {
  return message.startsWith(`type=${LOGIN_ERROR},`);
}

function usedKeyAt(
  text: string,
  start: number,
  end: number,
): string | undefined {
  for (const key of KEYS_BY_LENGTH[end - start] ?? []) {
    if (text.startsWith(key, start)) return key;
  }
  return undefined;
}

function parseFields(
  message: string,
  quote: '"' | "'",
): Record<string, string> {
  const fields: Record<string, string> = {};
  const text = message.trimEnd();
  // One copy of an ordinary line costs less than one of each value.
  const isShort = text.length <= ORDINARY_LINE_LENGTH;
  const line = isShort ? keep(text, ORDINARY_LINE_LENGTH) : text;
  const nextKey = NEXT_KEY[quote];
  const set = (key: string | undefined, start: number, end: number) => {
    if (key === undefined || end < start || key in fields) return;
    const raw = line.slice(start, end);
    const value = raw.includes('\\')
      ? raw.replaceAll(`\\${quote}`, quote)
      : raw;
    fields[key] = isShort
      ? value.slice(0, MAX_VALUE_LENGTH)
      : keep(value, MAX_VALUE_LENGTH);
  };

  let key: string | undefined;
  let start = 0;
  // The search starts on the opening quote, which a value that ends in `", key=` lends itself.
  for (nextKey.lastIndex = 0; nextKey.test(line); nextKey.lastIndex--) {
    const keyEnd = nextKey.lastIndex - '="'.length;
    let end = keyEnd;
    while (line[end] !== quote) end--;
    set(key, start, end);
    key = usedKeyAt(line, end + '", '.length, keyEnd);
    start = nextKey.lastIndex;
  }
  set(key, start, line.length - Number(line.endsWith(quote)));
  return fields;
}

/** Reads `type="LOGIN_ERROR", error="…", …`. Other events give nothing. */
export function parseEventLine(
  message: string,
  at: number,
): EventLine | undefined {
  const quote = message.charAt('type='.length);
  if (quote !== '"' && quote !== "'") return undefined;
  if (!message.startsWith(`type=${quote}${LOGIN_ERROR}${quote}`))
    return undefined;
  const details = parseFields(message, quote);
  const { realmId, realmName, userId, error } = details;
  const event = {
    id: '',
    time: at,
    type: LOGIN_ERROR,
    realmId,
    realmName,
    userId,
    error,
    details,
  };
  const failure = failureOfKeycloakEvent(event, certificateFieldsOf(event));
  const subjectDn = details[X509_SUBJECT];
  const certificate =
    subjectDn === undefined
      ? undefined
      : {
          subjectDn,
          issuerDn: details[X509_ISSUER],
          serialNumber: details[X509_SERIAL],
        };
  return failure && { failure, certificate };
}
