// Decides which identities are one voter. Each goes by one key: its account, or
// else its ID number, user name or certificate. An account owns the keys that it
// was seen with, and so gains their attempts.
//
// It keeps true that:
// - two accounts are never one voter, and a person's name joins nothing;
// - a login belongs to its account. A family's browser sends one certificate with
//   everyone's password, so a certificate that is known to be another's is only
//   borrowed. Stronger evidence takes a key back.

import {
  areRivals,
  idNumberInName,
  idNumberInSubject,
  isTakenFromSubject,
  type IdNumber,
} from '../diagnosis/certificates/holder.ts';
import type { IndexDatabase } from './database.ts';
import {
  identityRegister,
  withoutPlaceholders,
  type Identity,
} from './identities.ts';
import { toKey, type VoterKeys } from './voter-keys.ts';

export interface Person {
  identity_id: number;
  voter_id: number;
}

export interface Place {
  row_id: number;
  time_ms: number;
}

interface Member extends Person {
  key: string;
  certificate_key: string | null;
}

/** A key, and the ID number that it stands for. */
interface Mark {
  key: string;
  number?: IdNumber;
}

const EVIDENCE = { failedTogether: 1, certificate: 2, userName: 3 };

/** Gives each identity its voter. `onChange` hears of a voter who has gained or lost attempts. */
export function memberRegister(
  database: IndexDatabase,
  keys: VoterKeys,
  onChange: (voter: number) => void,
) {
  const identify = identityRegister(database);
  const voterOf = database
    .prepare<[number], number>(
      'SELECT voter_id FROM members WHERE identity_id = ?',
    )
    .pluck();
  const membersOf = database.prepare<[number], Member>(
    'SELECT * FROM members WHERE voter_id = ?',
  );
  const add = database.prepare(
    'INSERT INTO members VALUES (?, ?, ?, ?, ?, ?, ?)',
  );
  const move = database.prepare(
    'UPDATE members SET voter_id = ?, is_borrowed = ? WHERE identity_id = ?',
  );
  const noteLogin = database.prepare(
    `UPDATE members SET login_ms = @time_ms, login_row = @row_id
     WHERE identity_id = ? AND coalesce(login_ms <= @time_ms, true)`,
  );
  const moveFailures = database.prepare(
    'UPDATE failures SET voter_id = ? WHERE identity_id = ?',
  );

  function place({
    key,
    certificate_key,
    identity_id,
  }: Omit<Member, 'voter_id'>) {
    const voter = keys.voterOf(key) ?? identity_id;
    const holder = certificate_key ? keys.voterOf(certificate_key) : voter;
    return { voter, isBorrowed: Number(holder !== voter) };
  }

  function setOwner(key: string, owner: string | null, evidence: number): void {
    const former = keys.voterOf(key);
    keys.change(key, { owner, evidence });
    if (former === null) return;
    onChange(former);
    for (const member of membersOf.all(former)) {
      const { voter, isBorrowed } = place(member);
      move.run(voter, isBorrowed, member.identity_id);
      if (voter === former) continue;
      moveFailures.run(voter, member.identity_id);
      onChange(voter);
    }
  }

  function claim(key: string, owner: string, evidence: number): void {
    if (keys.get(key).evidence < evidence) setOwner(key, owner, evidence);
  }

  /** Of two people's numbers, an account keeps that of its user name, or else one that never failed. */
  function claimNumber(
    account: string,
    { key, number }: Mark,
    evidence: number,
  ): void {
    const { number: known, number_key: knownKey } = keys.get(account);
    const wanted = keys.get(key);
    if (wanted.evidence >= evidence) return;
    const hasRival = known && number && areRivals(known, number.value);
    if (hasRival && knownKey) {
      const held = keys.get(knownKey);
      const isSure = evidence === EVIDENCE.userName;
      const isDoubtful =
        held.evidence < EVIDENCE.userName && (isSure || held.voter_id !== null);
      if (isDoubtful) setOwner(knownKey, null, 0);
      if (!isSure && (!isDoubtful || wanted.voter_id !== null)) return;
    }
    setOwner(key, account, evidence);
    if (number && (hasRival || !known)) {
      keys.change(account, { number: number.value, number_key: key });
    }
  }

  const toMark = (
    number: IdNumber | undefined,
    ...parts: (string | null)[]
  ): Mark => ({
    key: number ? keys.ofNumber(number) : toKey(...parts),
    number,
  });

  function enrol(
    identity_id: number,
    identity: Identity,
    login?: Place,
  ): number {
    const { subject_dn: dn, issuer_cn, user_id, username } = identity;
    const certificate = dn
      ? toMark(idNumberInSubject(dn), 'certificate', issuer_cn, dn)
      : undefined;
    const name = username
      ? toMark(idNumberInName(username), 'name', username.toLowerCase())
      : undefined;
    const key = user_id
      ? toKey('account', user_id)
      : chooseKey(identity, certificate, name);
    if (keys.get(key).voter_id === null)
      keys.change(key, { voter_id: identity_id });
    if (user_id) {
      if (name) claimNumber(key, name, EVIDENCE.userName);
      if (certificate) claimNumber(key, certificate, EVIDENCE.certificate);
    } else if (certificate && !certificate.number && certificate.key !== key) {
      claim(certificate.key, key, EVIDENCE.failedTogether);
    }
    const certificate_key = certificate?.key ?? null;
    const { voter, isBorrowed } = place({ identity_id, key, certificate_key });
    add.run(
      identity_id,
      voter,
      key,
      certificate_key,
      isBorrowed,
      login?.time_ms,
      login?.row_id,
    );
    return voter;
  }

  /** `login` is where the identity has logged in, if it has. */
  return (given: Identity, login?: Place): Person | undefined => {
    const identity = withoutPlaceholders(given);
    const found = identify(identity);
    if (!found) return undefined;
    const { id, isNew } = found;
    const known = isNew ? undefined : voterOf.get(id);
    if (login && known !== undefined) noteLogin.run(id, login);
    return { identity_id: id, voter_id: known ?? enrol(id, identity, login) };
  };
}

/** For an attempt that reached no account. */
function chooseKey(
  { subject_dn, username }: Identity,
  certificate?: Mark,
  name?: Mark,
): string {
  if (!certificate || !name) return (certificate ?? name)?.key ?? '';
  const isTheirs = certificate.number
    ? name.number && areRivals(name.number.value, certificate.number.value)
    : // Keycloak may take the common name for the user name, and namesakes share that.
      (name.number ?? !isTakenFromSubject(username ?? '', subject_dn ?? ''));
  return (isTheirs ? name : certificate).key;
}
