// Java's truststores: JKS, its variant JCEKS, and PKCS#12. Only certificates are
// read. A private key is stepped over and never decrypted, and the integrity
// code is not checked, so only encrypted certificates need a password.

import { InputError } from '../../../core/input/errors.ts';
import { readPkcs12 } from './pkcs12.ts';
import { SEQUENCE } from './der.ts';

const JKS_MAGIC = ['feedfeed', 'cececece'];
const PRIVATE_KEY_ENTRY = 1;
const CERTIFICATE_ENTRY = 2;
const DATE_BYTES = 8;
const DIGEST_BYTES = 20;
// Version 3, then the start of the content.
const PKCS12_HEAD = /^30(?:[0-7].|80|81..|82.{4}|83.{6})02010330/;

export function isKeyStore(bytes: Uint8Array): boolean {
  const head = Buffer.from(bytes.subarray(0, 9)).toString('hex');
  return JKS_MAGIC.includes(head.slice(0, 8)) || PKCS12_HEAD.test(head);
}

/** The DER of each certificate. `password` is tried before the usual ones. */
export function readKeyStore(bytes: Buffer, password?: string): Buffer[] {
  try {
    return bytes[0] === SEQUENCE
      ? readPkcs12(bytes, password)
      : [...readJks(bytes)];
  } catch (cause) {
    if (cause instanceof InputError) throw cause;
    throw new InputError('it is a key store that is damaged or cut short', {
      cause,
    });
  }
}

function* readJks(bytes: Buffer): Generator<Buffer> {
  let at = 4;
  const take = (length: number) => {
    if (at + length > bytes.length) throw new RangeError('it is cut short');
    return bytes.subarray(at, (at += length));
  };
  const takeNumber = () => take(4).readUInt32BE();
  const skipText = () => take(take(2).readUInt16BE());

  const namesTypes = takeNumber() > 1;
  for (let entries = takeNumber(); entries > 0; entries--) {
    const kind = takeNumber();
    if (kind !== PRIVATE_KEY_ENTRY && kind !== CERTIFICATE_ENTRY) {
      throw new InputError(
        'it is a key store that holds a secret key, or is damaged; export its certificates with keytool -list -rfc',
      );
    }
    skipText();
    take(DATE_BYTES);
    let certificates = 1;
    if (kind === PRIVATE_KEY_ENTRY) {
      take(takeNumber());
      certificates = takeNumber();
    }
    for (; certificates > 0; certificates--) {
      if (namesTypes) skipText();
      yield take(takeNumber());
    }
  }
  if (bytes.length - at !== DIGEST_BYTES) {
    throw new RangeError('the entries do not end at the digest');
  }
}
