import {
  describeHolder,
  idNumberInName,
  isTakenFromSubject,
} from '../diagnosis/certificates/holder.ts';
import { toReadableName } from '../diagnosis/certificates/readable-name.ts';
import { readPosition, type IndexDatabase } from './database.ts';
import type { Identity } from './identities.ts';
import { WAS_ACCEPTED } from './lockouts.ts';

const MAX_IDENTITIES = 50;

/** Where a name comes from. Nobody has checked the last two. */
export type NameSource =
  'account' | 'accepted-certificate' | 'untrusted-certificate' | 'typed';

export const isOnlyClaimed = (
  source: NameSource,
): source is 'untrusted-certificate' | 'typed' =>
  source === 'untrusted-certificate' || source === 'typed';

/** A failure, with `AFTER_ACCEPTANCE` and `WAS_ACCEPTED` of lockouts.ts. */
export interface JudgedIdentity extends Identity {
  after_acceptance: number | null;
  was_accepted: number | null;
}

export function toNameSource(attempt: JudgedIdentity): NameSource {
  const { user_id, subject_dn, username, after_acceptance } = attempt;
  if (user_id !== null) return 'account';
  if (subject_dn === null) return 'typed';
  return attempt.was_accepted ||
    (after_acceptance && isTakenFromSubject(username ?? '', subject_dn))
    ? 'accepted-certificate'
    : 'untrusted-certificate';
}

/** One person, as members.ts groups their identities. */
export interface Voter {
  id: number;
  /** Stands for the voter in a URL, and says nothing about them. */
  handle: string;
  /** The best vouched for come first. A borrowed certificate is left out. */
  identities: Identity[];
}

/** Gives the voter of an identity. */
export function voterReader(database: IndexDatabase) {
  const { generation } = readPosition(database);
  const select = database.prepare<[number], Identity & { voter_id: number }>(
    `SELECT voter_id, user_id, username,
       iif(is_borrowed, NULL, subject_dn) AS subject_dn,
       iif(is_borrowed, NULL, issuer_cn) AS issuer_cn
     FROM members JOIN identities ON id = identity_id
     WHERE voter_id = (SELECT voter_id FROM members WHERE identity_id = ?)
     ORDER BY login_ms IS NULL, user_id IS NULL, NOT EXISTS (SELECT 1 FROM failures
       WHERE identity_id = identities.id AND ${WAS_ACCEPTED}), id
     LIMIT ${MAX_IDENTITIES}`,
  );
  return (identityId: number): Voter => {
    const identities = select.all(identityId);
    const id = identities[0]?.voter_id ?? identityId;
    return { id, handle: `${generation}-${identityId}`, identities };
  };
}

/** A handle from before a rebuild finds nobody, and so never someone else. */
export function findVoter(
  database: IndexDatabase,
  handle: string,
): Voter | undefined {
  const voter = voterReader(database)(Number(handle.split('-')[1]));
  return voter.handle === handle && voter.identities.length > 0
    ? voter
    : undefined;
}

/** The voter's different values of one field. */
export function valuesOf(
  { identities }: Voter,
  field: keyof Identity,
): string[] {
  const values = new Set(identities.flatMap((each) => each[field] ?? []));
  const isFromCertificate = field === 'subject_dn' || field === 'issuer_cn';
  return isFromCertificate ? [...values].map(toReadableName) : [...values];
}

/** Every DN, user name and user id that the voter goes by. */
export function namesOf(voter: Voter): string[] {
  const fields = ['subject_dn', 'username', 'user_id'] as const;
  return fields.flatMap((field) => valuesOf(voter, field));
}

/** The whole name and the ID number. `label` has both. */
export function describeVoter(voter: Voter) {
  const dn = voter.identities.find((each) => each.subject_dn)?.subject_dn;
  const holder = dn ? describeHolder(dn) : undefined;
  const usernames = valuesOf(voter, 'username');
  const name =
    holder?.name ?? usernames[0] ?? valuesOf(voter, 'user_id')[0] ?? '';
  const idNumber =
    (holder?.number ?? usernames.map(idNumberInName).find(Boolean))?.text ??
    null;
  const label =
    idNumber && !name.includes(idNumber) ? `${name} (${idNumber})` : name;
  return { name, idNumber, label };
}
