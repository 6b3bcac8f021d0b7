// Picks the failed logins of one certificate out of Keycloak's logs. A serial
// number is unique only under its CA, and a name outlives a certificate, so
// everything that a line gives must agree.

import { isRealCertificate } from '../../core/events/body.ts';
import { isLoggedAs } from '../../core/events/join-record.ts';
import {
  KeycloakLogReader,
  type LoggedFailure,
} from '../keycloak-log/index.ts';
import { signedFieldsOf, type Certificate } from './certificate.ts';
import { toCertType } from './names/cert-type.ts';
import { isLoggedName } from './names/logged-name.ts';
import { readName } from './names/name.ts';

type Lines = string | readonly string[];
/** One line at a time, or batches of them. */
export type LogLines = AsyncIterable<Lines> | Iterable<Lines>;

export interface FoundFailure extends LoggedFailure {
  /** What the log that holds it is called. */
  log: string;
}

export interface LogFindings {
  /** How many entries were in a known format. */
  entries: number;
  /** For each log with lines that were not understood, a sentence on them. */
  unread: string[];
  /** How many failed logins were this certificate's. */
  failures: number;
  /** Of those, the last with each cause or verdict, oldest first. */
  own: FoundFailure[];
  /** The last revocation that gives only a subject, which is this one's. */
  ofSubject?: FoundFailure;
  /** The last error that names no certificate, and so could be anyone's. */
  unnamed?: FoundFailure;
}

export async function findLogins(
  leaf: Certificate,
  logs: Record<string, LogLines>,
  timeZone?: string,
): Promise<LogFindings> {
  const found: LogFindings = { entries: 0, unread: [], failures: 0, own: [] };
  const byKind = new Map<string, FoundFailure>();
  for (const [log, lines] of Object.entries(logs)) {
    const reader = new KeycloakLogReader({ timeZone });
    for await (const failure of readFailures(reader, lines, log)) {
      const later = (other?: FoundFailure) =>
        other && other.at > failure.at ? other : { ...failure, log };
      const whose = identify(leaf, failure);
      if (whose === 'own') {
        const kind = failure.cause ?? failure.verdict;
        byKind.set(kind, later(byKind.get(kind)));
        found.failures++;
      } else if (whose) {
        found[whose] = later(found[whose]);
      }
    }
    found.entries += reader.entries;
    const problem = reader.describeUnread(log);
    if (problem) found.unread.push(`${problem}.`);
  }
  const own = [...byKind.values()].sort(
    (a, b) => a.at - b.at || a.line - b.line,
  );
  return { ...found, own };
}

async function* readFailures(
  reader: KeycloakLogReader,
  lines: LogLines,
  label: string,
) {
  async function* batches() {
    for await (const batch of lines) yield [batch].flat();
  }
  for await (const failures of reader.readAll(batches(), label))
    yield* failures;
}

function identify(
  leaf: Certificate,
  { certificate, events: [event], message, at }: LoggedFailure,
): 'own' | 'ofSubject' | 'unnamed' | undefined {
  const serialNumber = certificate?.serialNumber ?? event?.serialNumber;
  if (serialNumber !== undefined && serialNumber !== leaf.serialNumber) return;

  // Sequent's classifier adds its own details to the event.
  const classified = event?.unclassified ? undefined : event?.certificate;
  if (isRealCertificate(classified)) {
    const isNamed =
      isLoggedAs(leaf.subjectDn, classified.subjectDn) &&
      isLoggedAs(toCertType(leaf.issuerDn), classified.issuerCn);
    if (!isNamed) return;
    if (!certificate) return at < +leaf.notBefore ? undefined : 'own';
  }
  if (!certificate) return message === undefined ? undefined : 'unnamed';
  if (!isLoggedName(leaf.subject, certificate.subjectDn)) return;
  if (!event) return at < +leaf.notBefore ? undefined : 'ofSubject';
  const issuer = readName(signedFieldsOf(leaf.der).issuer);
  const { issuerDn } = certificate;
  return issuerDn === undefined || isLoggedName(issuer, issuerDn)
    ? 'own'
    : undefined;
}
