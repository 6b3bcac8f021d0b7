// Signed notes with Ed25519: https://c2sp.org/signed-note
import { InputError } from '../../core/input/errors.ts';
import type { PublicKey, SigningKey } from '../../core/statements/keys.ts';
import { sha256 } from '../tree/hashes.ts';

/** Ed25519, as a log signs with it. A witness's key has another type. */
export const LOG_KEY_TYPE = 1;
const KEY_ID_BYTES = 4;
const MAX_SIGNATURES = 100;
const SIGNATURE_START = '— ';
const SIGNATURE_LINE = /^— ([^\s+]+) ([A-Za-z0-9+/]+={0,2})$/;

/** A text and its signatures. */
export interface Note {
  /** What is signed, with its final newline. */
  text: string;
  /** `bytes` is the four-byte key id, then the signature. */
  signatures: { name: string; bytes: Buffer }[];
}

/** `typed` is a byte for the key's type, and then the key. */
export function toKeyId(name: string, typed: Buffer): Buffer {
  return sha256(Buffer.from(`${name}\n`), typed).subarray(0, KEY_ID_BYTES);
}

const withType = ({ raw }: PublicKey) => Buffer.of(LOG_KEY_TYPE, ...raw);

/** The key in the form that transparency tools take. */
export function toVerifierKey(name: string, key: PublicKey): string {
  const typed = withType(key);
  return `${name}+${toKeyId(name, typed).toString('hex')}+${typed.toString('base64')}`;
}

export function signNote(text: string, name: string, key: SigningKey): Note {
  const bytes = Buffer.concat([
    toKeyId(name, withType(key.publicKey)),
    key.sign(Buffer.from(text)),
  ]);
  return { text, signatures: [{ name, bytes }] };
}

/** Signatures by other keys, such as a witness's, are ignored. */
export function isSignedBy(note: Note, name: string, key: PublicKey): boolean {
  const keyId = toKeyId(name, withType(key));
  return note.signatures.some(
    (signature) =>
      signature.name === name &&
      keyId.equals(signature.bytes.subarray(0, KEY_ID_BYTES)) &&
      key.verify(
        Buffer.from(note.text),
        signature.bytes.subarray(KEY_ID_BYTES),
      ),
  );
}

export function formatNote({ text, signatures }: Note): string {
  const lines = signatures.map(
    ({ name, bytes }) =>
      `${SIGNATURE_START}${name} ${bytes.toString('base64')}\n`,
  );
  return `${text}\n${lines.join('')}`;
}

/** Undoes what editors and mail do to line ends, margins and blank lines. */
export function toCleanLines(text: string): string[] {
  return text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter(Boolean);
}

/** Reads a note whose text has no empty line, from its clean lines. */
export function parseNote(lines: string[], label: string): Note {
  const start = lines.findIndex((line) => line.startsWith(SIGNATURE_START));
  if (start < 0) {
    throw new InputError(
      `${label} has no signature line, which starts with an em dash: it was cut off, or saved in an encoding that changed the dash`,
    );
  }
  if (lines.length - start > MAX_SIGNATURES) {
    throw new InputError(
      `${label} has more than the limit of ${MAX_SIGNATURES} signatures`,
    );
  }
  const signatures = lines.slice(start).map((line) => {
    const [, name, base64] = SIGNATURE_LINE.exec(line) ?? [];
    if (name === undefined || base64 === undefined || base64.length % 4 > 0) {
      throw new InputError(
        `${label} has a broken signature line, or other text after its signatures`,
      );
    }
    return { name, bytes: Buffer.from(base64, 'base64') };
  });
  return { text: `${lines.slice(0, start).join('\n')}\n`, signatures };
}
