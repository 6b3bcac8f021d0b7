// What Keycloak's errors mean. A cause is read only from the logger and from the
// start of a message, because a voter's own text can stand anywhere after that.

import { CAUSES, type FailureCause } from '../../core/events/causes.ts';
import type { Verdict } from '../../core/events/verdicts.ts';
import { findDate } from './dates.ts';
import { keep, MAX_VALUE_LENGTH, type LogEntry } from './entry.ts';

/** An error with which Keycloak turned a login away. */
export interface Refusal {
  /** Which event, if any, can follow it depends on where it arose. */
  step: 'header' | 'lookup' | 'browser' | 'direct-grant' | 'voter-search';
  verdict: Verdict;
  cause: FailureCause | null;
  detail?: string;
  message: string;
  subjectDn?: string;
}

const MAX_MESSAGE_LENGTH = 2048;
const ON_CRL = "Certificate has been revoked, certificate's subject: ";
const OF_SEVERAL_LINES = [
  ON_CRL,
  "Certificate's been revoked.",
  'No trusted CA in certificate found: ',
  'Unable to load CRL from ',
];
const PATH_NOT_VALID = /^Certification path could not be validated/;

/** A message's start, its cause, and a detail in which `$` stands for its date. */
type Reading = [start: RegExp, cause: FailureCause, detail?: string];

// Up to 26.6 revocation is checked before trust, so any made-up certificate can get these.
const UNFIT =
  'the certificate does not fit the CRL, or names nowhere to check it';

const MESSAGES: Reading[] = [
  [/^Certificate has been revoked, /, 'revoked'],
  [/^Certificate's been revoked\./, 'revoked', 'revoked on $'],
  [
    /^certificate with serialnumber '[-\da-f ]*' has expired on/,
    'expired',
    'expired on $',
  ],
  [
    /^certificate with serialnumber '[-\da-f ]*' is not valid yet/,
    'not-yet-valid',
    'not valid until $',
  ],
  [
    /^(?:No issuer certificate for|No trusted CA in certificate found|[Uu]nable to find (?:valid certification path|certificate chain))/,
    'issuer-not-found',
  ],
  [
    /^CRL from '[^']*' is not refreshed/,
    'crl-out-of-date',
    'the CRL was due on $',
  ],
  [
    /^(?:Unable to (?:load|read) CRL|Error when loading crl)/,
    'crl-not-loadable',
  ],
  [
    /^(?:Could not find any CRL distribution|Not available CRL issuer|Certificate for CRL issuer|Signature check on CRL failed|Not available certificate for CRL issuer|Cannot invoke "[^"]*" because "crlSignatureCertificates")/,
    'crl-not-loadable',
    UNFIT,
  ],
  [/^No OCSP Responder URI/, 'ocsp-unreachable', UNFIT],
  [/^Unable to determine certificate's revocation status/, 'ocsp-unknown'],
  [
    /^(?:OCSP check failed|Unable to check (?:client|certificate) revocation status using OCSP)/,
    'ocsp-unreachable',
  ],
  [/^Invalid subject for trust anchor/, 'root-not-listed'],
  [/^Key [Uu]sage (?:bit|extension) /, 'key-usage'],
  [/^Extended [Kk]ey [Uu]sage /, 'extended-key-usage'],
  [
    /^Certificate Policy (?:check failed|extension|validation)/,
    'certificate-policy',
  ],
];

const ROOT_CAUSES: Reading[] = [
  [
    /^java\.security\.cert\.CertificateExpiredException: /,
    'expired',
    'expired on $',
  ],
  [
    /^java\.security\.cert\.CertificateNotYetValidException: /,
    'not-yet-valid',
    'not valid until $',
  ],
  [/^/, 'path-invalid'],
];

const UNTRUSTED_PROXY = /^HTTP header "[^"]*" is not trusted/;
const NGINX_REFUSED =
  'nginx could not verify the certificate: ssl-client-verify: ';
const BY_NGINX = 'refused by nginx, which has its own CAs and CRLs';

/** `$ssl_client_verify` gives OpenSSL's words. */
const NGINX_RESULTS: Reading[] = [
  [/^FAILED: ?certificate has expired/, 'expired'],
  [/^FAILED: ?certificate is not yet valid/, 'not-yet-valid'],
  [/^FAILED: ?certificate revoked/, 'revoked'],
  [/^FAILED: ?CRL has expired/, 'crl-out-of-date', BY_NGINX],
  [/^FAILED:.*CRL/, 'crl-not-loadable', BY_NGINX],
  [/^FAILED: ?certificate status unknown/, 'ocsp-unknown', BY_NGINX],
  [/^FAILED: ?certificate status request/, 'ocsp-unreachable', BY_NGINX],
  [/^FAILED:.*certificate purpose/, 'extended-key-usage'],
  [
    /^FAILED: ?(?:unable to (?:get (?:local )?issuer|verify the first)|self.signed)/,
    'issuer-not-found',
    BY_NGINX,
  ],
  [/^FAILED/, 'path-invalid', BY_NGINX],
  [/^/, 'header-not-accepted', 'nginx does not pass on ssl-client-verify'],
];

/** The logger's last name, which a log format that shortens packages keeps. */
export function classOf({ logger }: LogEntry): string {
  return logger.slice(logger.lastIndexOf('.') + 1);
}

function stepOf(entry: LogEntry): Refusal['step'] | undefined {
  if (entry.level === 'WARN' && entry.logger.endsWith('Lookup')) {
    const isDropped =
      UNTRUSTED_PROXY.test(entry.message) ||
      entry.message.startsWith(NGINX_REFUSED);
    return isDropped ? 'lookup' : undefined;
  }
  if (entry.level !== 'ERROR') return undefined;
  if (entry.message.startsWith('KC-SERVICES0024:')) return 'voter-search';
  const name = classOf(entry);
  if (name === 'ValidateX509CertificateUsername') return 'direct-grant';
  // The lookup's own error does not count: a bad header of the chain stops no login.
  if (name === 'AbstractX509ClientCertificateAuthenticator') return 'header';
  return /X509\w*Authenticator/.test(name) ? 'browser' : undefined;
}

/** Whether this error's message can hold line breaks. */
export function mayGoOn(entry: LogEntry): boolean {
  return (
    stepOf(entry) !== undefined &&
    OF_SEVERAL_LINES.some((start) => entry.message.startsWith(start))
  );
}

const CAUSE_OF_STEP: Partial<Record<Refusal['step'], FailureCause>> = {
  header: 'header-not-accepted',
  lookup: 'proxy-not-trusted',
  'voter-search': 'several-voters-match',
};

function verdictWithoutCause(text: string): Verdict {
  // What the step throws outside its checks has a tag, and need not be about the certificate.
  const isRefusal =
    !text.startsWith('[') && /certifica|trust|CRL|OCSP/i.test(text);
  return isRefusal ? 'chain-not-trusted' : 'other';
}

/** The words that hold the cause, and what they can mean. */
function readingsFor(
  step: Refusal['step'],
  text: string,
  rootCause?: string,
): [string, Reading[]] {
  if (step === 'lookup' && text.startsWith(NGINX_REFUSED))
    return [text.slice(NGINX_REFUSED.length), NGINX_RESULTS];
  if (CAUSE_OF_STEP[step]) return [text, []];
  return PATH_NOT_VALID.test(text) && rootCause
    ? [rootCause, ROOT_CAUSES]
    : [text, MESSAGES];
}

export function readRefusal(entry: LogEntry): Refusal | undefined {
  const step = stepOf(entry);
  if (!step) return undefined;
  const { rootCause } = entry;
  const text = keep(entry.message, MAX_MESSAGE_LENGTH);
  const [words, readings] = readingsFor(step, text, rootCause);
  const [, cause = CAUSE_OF_STEP[step] ?? null, detail] =
    readings.find(([start]) => start.test(words)) ?? [];
  const date = detail?.includes('$') ? findDate(words) : '';
  return {
    step,
    verdict: cause ? CAUSES[cause].verdict : verdictWithoutCause(text),
    cause,
    detail: date === undefined ? undefined : detail?.replace('$', date),
    message: rootCause
      ? `${text} Caused by: ${keep(rootCause, MAX_MESSAGE_LENGTH)}`
      : text,
    subjectDn: text.startsWith(ON_CRL)
      ? text.slice(ON_CRL.length, ON_CRL.length + MAX_VALUE_LENGTH)
      : undefined,
  };
}
