import {
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  verify,
  type KeyObject,
} from 'node:crypto';
import sodium from 'sodium-native';

// What SubjectPublicKeyInfo puts before the 32 bytes of an Ed25519 key.
export const SPKI_PREFIX = Buffer.from('302a300506032b6570032100', 'hex');

export class KeyError extends Error {
  override name = 'KeyError';
}

function parseKey(what: string, create: () => KeyObject): KeyObject {
  try {
    const key = create();
    if (key.asymmetricKeyType === 'ed25519') return key;
  } catch {
    // OpenSSL's message does not say what was expected, so ours below replaces it.
  }
  throw new KeyError(`not an Ed25519 ${what} in base64`);
}

/** The DER of a key given as base64, with or without PEM armour or quotes. */
function toDer(text: string): Buffer {
  return Buffer.from(text.replace(/-----[A-Z ]{1,40}-----/g, ''), 'base64');
}

export class PublicKey {
  /** The 32 bytes, as a message holds them. */
  readonly raw: Buffer;
  /** Base64 of SubjectPublicKeyInfo, as Sequent stores it. */
  readonly base64: string;

  constructor(private readonly key: KeyObject) {
    const der = key.export({ format: 'der', type: 'spki' });
    this.raw = der.subarray(SPKI_PREFIX.length);
    this.base64 = der.toString('base64');
  }

  static parse(text: string): PublicKey {
    return PublicKey.fromDer(toDer(text));
  }

  static fromRaw(raw: Buffer): PublicKey {
    return PublicKey.fromDer(Buffer.concat([SPKI_PREFIX, raw]));
  }

  private static fromDer(key: Buffer): PublicKey {
    return new PublicKey(
      parseKey('public key (SubjectPublicKeyInfo)', () =>
        createPublicKey({ key, format: 'der', type: 'spki' }),
      ),
    );
  }

  verify(data: Buffer, signature: Buffer): boolean {
    return verify(null, data, this.key, signature);
  }
}

/** Holds its secret in a private field, so that no log or payload shows it. */
export class SigningKey {
  /** The seed and then the public key, as libsodium takes them. */
  readonly #secret: Buffer;
  readonly publicKey: PublicKey;

  private constructor(key: KeyObject) {
    this.publicKey = new PublicKey(createPublicKey(key));
    // Not from Node's shared pool, whose memory other buffers expose.
    this.#secret = Buffer.alloc(64);
    const seedBytes = this.#secret.write(
      key.export({ format: 'jwk' }).d ?? '',
      'base64url',
    );
    this.publicKey.raw.copy(this.#secret, seedBytes);
  }

  /** Reads base64 of PKCS#8, as Sequent stores it. */
  static parse(text: string): SigningKey {
    return new SigningKey(
      parseKey('private key (PKCS#8)', () =>
        createPrivateKey({ key: toDer(text), format: 'der', type: 'pkcs8' }),
      ),
    );
  }

  /** libsodium gives the same bytes as OpenSSL, in little over half the time. */
  sign(data: Buffer): Buffer {
    const signature = Buffer.allocUnsafe(sodium.crypto_sign_BYTES);
    sodium.crypto_sign_detached(signature, data, this.#secret);
    return signature;
  }
}

/** A new private key, in the form that `SigningKey.parse` reads. */
export function generateKeyText(): string {
  return generateKeyPairSync('ed25519')
    .privateKey.export({ format: 'der', type: 'pkcs8' })
    .toString('base64');
}
