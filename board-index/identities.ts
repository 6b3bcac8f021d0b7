import { hash } from 'node:crypto';
import {
  NO_CERTIFICATE,
  NULL_TEXT,
  UNKNOWN_USERNAME,
} from '../core/events/body.ts';
import { isShared, type IndexDatabase } from './database.ts';
import { toIndexedWords } from './words.ts';

/** Who an event says that it is about. One voter can have several. */
export interface Identity {
  subject_dn: string | null;
  issuer_cn: string | null;
  user_id: string | null;
  username: string | null;
}

/** Keeps the look-up indexes small. Every match is checked against the text. */
export function toHash(text: string | null): number | null {
  return text === null
    ? null
    : parseInt(hash('sha256', text).slice(0, 12), 16) - 2 ** 47;
}

const textsOf = ({ subject_dn, issuer_cn, user_id, username }: Identity) => [
  subject_dn,
  issuer_cn,
  user_id,
  username,
];

function unlessPlaceholder(value: string | null): string | null {
  return !value || value === NULL_TEXT || value === UNKNOWN_USERNAME
    ? null
    : value;
}

export function withoutPlaceholders(given: Identity): Identity {
  const hasSubject = given.subject_dn && given.subject_dn !== NO_CERTIFICATE;
  return {
    subject_dn: hasSubject ? given.subject_dn : null,
    issuer_cn: hasSubject ? given.issuer_cn : null,
    user_id: unlessPlaceholder(given.user_id),
    username: unlessPlaceholder(given.username),
  };
}

/** Gives each identity its id, and nothing to an event that names nobody. */
export function identityRegister(database: IndexDatabase) {
  const withHash = database.prepare<[number | null], Identity & { id: number }>(
    'SELECT * FROM identities WHERE hash = ?',
  );
  const insert = database.prepare(
    'INSERT INTO identities VALUES (NULL, ?, ?, ?, ?, ?)',
  );
  const insertWords = database.prepare(
    'INSERT INTO names (rowid, words) VALUES (?, ?)',
  );
  const isSearched = isShared(database);

  return (identity: Identity): { id: number; isNew: boolean } | undefined => {
    const { subject_dn, user_id, username } = identity;
    if ((subject_dn ?? user_id ?? username) === null) return undefined;
    const texts = textsOf(identity);
    const digest = toHash(texts.join());
    const found = withHash
      .all(digest)
      .find((each) => textsOf(each).every((text, at) => text === texts[at]));
    if (found) return { id: found.id, isNew: false };
    const id = Number(insert.run(digest, ...texts).lastInsertRowid);
    if (isSearched) {
      const words = [subject_dn, username].flatMap((text) =>
        toIndexedWords(text ?? ''),
      );
      insertWords.run(BigInt(id), words.join(' '));
    }
    return { id, isNew: true };
  };
}
