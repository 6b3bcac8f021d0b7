// The access record's entries, and the chain that ties them together. Each entry
// has its number, the digest of the entry before it, and a signature over both.
// Those of the first releases have none: the first signed entry fixes them all.

import { hash } from 'node:crypto';
import { z } from 'zod';
import { PublicKey, type SigningKey } from '../../core/statements/keys.ts';
import { ACTIONS } from './actions.ts';

/** A download's entry names 500 voters, and anyone can send a long name. */
export const MAX_LINE_BYTES = 32 * 1024 * 1024;

export const AccessEntry = z.object({
  time: z.iso.datetime(),
  via: z.enum(['oidc', 'token', 'loopback']),
  name: z.string().nullable(),
  account: z.string().nullable(),
  /** Of the connection, and so a proxy's if there is one. */
  address: z.string().nullable(),
  action: z.enum(ACTIONS),
  board: z.string().nullable(),
  /** The text that was searched for, the voter, or the list and its filters. */
  what: z.string().nullable(),
  /** Whom the page or the download named. An unsigned download has none. */
  voters: z.array(z.string()),
  number: z.int().optional(),
  previous: z.string().optional(),
  key: z.string().optional(),
  signature: z.string().optional(),
});

export type AccessEntry = z.infer<typeof AccessEntry>;

/** The end of the chain: how many entries it has, and the last one's digest. */
export interface Head {
  number: number;
  digest: string;
}

export const EMPTY: Head = { number: 0, digest: '' };

export function parseEntry(line: string): AccessEntry | undefined {
  try {
    return AccessEntry.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

/** Parsing puts the fields in the order above, however the file was saved. */
const toSignedBytes = (entry: AccessEntry) =>
  Buffer.from(
    `electoral-log access record\n${JSON.stringify(AccessEntry.parse({ ...entry, signature: undefined }))}`,
  );

export function headAfter(head: Head, entry: AccessEntry): Head {
  const { previous = head.digest, number = head.number + 1 } = entry;
  const bytes = toSignedBytes({ ...entry, previous });
  return { number, digest: hash('sha256', bytes) };
}

export function signEntry(
  entry: AccessEntry,
  head: Head,
  key: SigningKey,
): AccessEntry {
  const linked = {
    ...entry,
    number: head.number + 1,
    previous: head.digest,
    key: key.publicKey.base64,
  };
  return {
    ...linked,
    signature: key.sign(toSignedBytes(linked)).toString('base64'),
  };
}

/** Reads entries in order, and says what is wrong with each. */
export class ChainCheck {
  /** Before the first signed one. */
  unsigned = 0;

  /** Without a key, that of the first signed entry is taken. */
  constructor(
    public key?: PublicKey,
    public head = EMPTY,
    private isSigned = false,
  ) {}

  get hasSigned(): boolean {
    return this.isSigned;
  }

  add(entry: AccessEntry): string | undefined {
    const { head } = this;
    const { number, previous, signature } = entry;
    if (number === undefined && this.isSigned)
      return 'is not signed, although earlier entries are';
    this.head = headAfter(head, entry);
    if (number === undefined) return void this.unsigned++;
    const wasSigned = this.isSigned;
    this.isSigned = true;
    try {
      this.key ??= PublicKey.parse(entry.key ?? '');
    } catch {
      return 'has no readable key';
    }
    if (entry.key !== this.key.base64) {
      // Said once, and not for each entry that follows.
      this.key = undefined;
      return 'is signed with another key';
    }
    if (
      !this.key.verify(
        toSignedBytes(entry),
        Buffer.from(signature ?? '', 'base64'),
      )
    )
      return 'was changed';
    if (number !== head.number + 1) {
      return `is entry ${number}, and follows entry ${head.number}: entries were removed, added or moved`;
    }
    if (previous === head.digest) return undefined;
    return `does not fit the ${wasSigned ? 'entry' : 'unsigned entries'} before it`;
  }
}
