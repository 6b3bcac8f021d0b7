import { createDecipheriv } from 'node:crypto';
import { parse as parseToml } from 'smol-toml';
import { BorshReader } from '../../core/statements/borsh.ts';
import { SigningKey } from '../../core/statements/keys.ts';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Decrypts a `value` of Sequent's secrets table. */
export function decryptSecret(value: Buffer, masterSecret: Buffer): string {
  try {
    const reader = new BorshReader(value);
    const sealed = reader.bytes(reader.u32());
    const decipher = createDecipheriv(
      'chacha20-poly1305',
      masterSecret,
      reader.bytes(NONCE_BYTES),
      { authTagLength: TAG_BYTES },
    ).setAuthTag(sealed.subarray(-TAG_BYTES));
    const plain = decipher.update(sealed.subarray(0, -TAG_BYTES));
    return Buffer.concat([plain, decipher.final()]).toString();
  } catch (cause) {
    throw new Error('the master secret does not decrypt the signing key', {
      cause,
    });
  }
}

export function parseBoardSecret(toml: string): SigningKey {
  let key: unknown;
  try {
    key = parseToml(toml).signing_key;
  } catch {
    // The parser's message would quote the key.
  }
  if (typeof key === 'string') return SigningKey.parse(key);
  throw new Error("the board's secret has no signing_key");
}
