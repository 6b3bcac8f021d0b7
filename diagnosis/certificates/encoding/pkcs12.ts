import forge from 'node-forge';
import { InputError } from '../../../core/input/errors.ts';
import { MAX_KEY_STORE_ITERATIONS } from '../limits.ts';
import {
  childAt,
  childrenOf,
  readElement,
  requireTag,
  SEQUENCE,
  toDottedOid,
  toUnsigned,
  type Element,
} from './der.ts';

const DATA = '1.2.840.113549.1.7.1';
const ENCRYPTED_DATA = '1.2.840.113549.1.7.6';
const CERTIFICATE_BAG = '1.2.840.113549.1.12.10.1.3';
const PBES2 = '1.2.840.113549.1.5.13';
const CONSTRUCTED = 0x20;
// Java's default, and the two ways to have none, which give different keys.
const USUAL_PASSWORDS = ['changeit', '', null];

// The library's own reader would decrypt private keys too, so only its ciphers
// are used. Its types leave them out.
const { pbe } = forge.pki as unknown as {
  pbe: {
    getCipher(
      oid: string,
      params: forge.asn1.Asn1,
      key: string | null,
    ): forge.cipher.BlockCipher;
  };
};

/** The certificates of a PKCS#12 file (RFC 7292). */
export function readPkcs12(bytes: Buffer, password?: string): Buffer[] {
  const authenticatedSafe = readData(childAt(readElement(bytes), 1));
  let iterations = 0;
  return [...childrenOf(authenticatedSafe)].flatMap((part) => {
    if (typeOf(part) !== ENCRYPTED_DATA) return certificatesOf(readData(part));
    const encrypted = childAt(valueOf(part), 1);
    iterations += iterationsOf(childAt(encrypted, 1));
    if (iterations > MAX_KEY_STORE_ITERATIONS) {
      throw new InputError(
        `its password is hashed more than the limit of ${MAX_KEY_STORE_ITERATIONS} times`,
      );
    }
    return openEncrypted(encrypted, password);
  });
}

function openEncrypted(encrypted: Element, password?: string): Buffer[] {
  for (const candidate of new Set([password ?? [], USUAL_PASSWORDS].flat())) {
    const plain = decrypt(encrypted, candidate);
    try {
      if (plain) return certificatesOf(readElement(plain));
    } catch {
      // One wrong password in 256 gives valid padding.
    }
  }
  throw new InputError(
    password === undefined
      ? 'it is a PKCS#12 key store that needs its password; set ELECTORAL_LOG_TRUSTSTORE_PASSWORD'
      : 'it is a PKCS#12 key store that the given password does not open',
  );
}

function decrypt(
  encrypted: Element,
  password: string | null,
): Buffer | undefined {
  const algorithm = childAt(encrypted, 1);
  const oid = typeOf(algorithm);
  let decipher;
  try {
    decipher = pbe.getCipher(
      oid,
      forge.asn1.fromDer(childAt(algorithm, 1).bytes.toString('latin1')),
      oid === PBES2 ? forge.util.encodeUtf8(password ?? '') : password,
    );
  } catch (cause) {
    throw new InputError(
      'it is a PKCS#12 key store with a cipher that is not supported; export its certificates with keytool -list -rfc',
      { cause },
    );
  }
  const ciphertext = octetsOf(childAt(encrypted, 2)).toString('latin1');
  decipher.update(forge.util.createBuffer(ciphertext));
  return decipher.finish()
    ? Buffer.from(decipher.output.getBytes(), 'latin1')
    : undefined;
}

function iterationsOf(algorithm: Element): number {
  const parameters = childAt(algorithm, 1);
  const derivation =
    typeOf(algorithm) === PBES2
      ? childAt(childAt(parameters, 0), 1)
      : parameters;
  return Number(toUnsigned(childAt(derivation, 1).content));
}

function certificatesOf(bags: Element): Buffer[] {
  return [...childrenOf(requireTag(bags, SEQUENCE))]
    .filter((bag) => typeOf(bag) === CERTIFICATE_BAG)
    .map((bag) => octetsOf(valueOf(valueOf(bag))));
}

function readData(contentInfo: Element): Element {
  if (typeOf(contentInfo) !== DATA) throw new RangeError('it holds no data');
  return readElement(octetsOf(valueOf(contentInfo)));
}

// Most of the format is pairs of an object identifier and a tagged value.
const typeOf = (pair: Element) => toDottedOid(childAt(pair, 0));
const valueOf = (pair: Element) => childAt(childAt(pair, 1), 0);

// BER, which Bouncy Castle writes, may cut a string into pieces.
function octetsOf(string: Element): Buffer {
  return string.tag & CONSTRUCTED
    ? Buffer.concat(Array.from(childrenOf(string), ({ content }) => content))
    : string.content;
}
