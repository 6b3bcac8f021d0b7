import { hash } from 'node:crypto';
import {
  childAt,
  childrenOf,
  CONTEXT_0,
  readElement,
  toDottedOid,
  toSigned,
  type Element,
} from './encoding/der.ts';
import { toJdkName, toNameKey } from './names/jdk-name.ts';
import { readName, type Name } from './names/name.ts';
import { readSignature, type Signed } from './signed.ts';
import { X509Certificate } from './x509.ts';

const EXTENSIONS = 0xa3;

export interface Extension {
  oid: string;
  critical: boolean;
  value: Buffer;
}

/** A parsed certificate. Its DNs are as the JDK prints them. */
export interface Certificate extends Signed {
  der: Buffer;
  /** SHA-256 of `der`, in hex. */
  fingerprint: string;
  /** Equal for a CA's renewed and cross-signed certificates: name and key. */
  identity: string;
  /** In decimal, as Keycloak logs it. */
  serialNumber: string;
  subject: Name;
  subjectDn: string;
  issuerDn: string;
  /** `issuerKey` equals the `subjectKey` of each CA with the issuer's name. */
  subjectKey: string;
  issuerKey: string;
  notBefore: Date;
  notAfter: Date;
  /** The DER of the SubjectPublicKeyInfo. */
  publicKey: Buffer;
  /** In a path, the DSA parameters that `publicKey` took from its issuer. */
  inheritedParameters?: string;
  extensions: Extension[];
}

/** The CA certificates of a truststore. */
export type Bundle = readonly Certificate[];

/** Throws when `der` is not a certificate. */
export function parseCertificate(der: Buffer): Certificate {
  const parsed = new X509Certificate(new Uint8Array(der));
  const envelope = readElement(der);
  const fields = signedFieldsOf(der);
  requireSameAlgorithm(childAt(envelope, 1), fields.algorithm);
  const issuer = readName(fields.issuer);
  const subject = readName(fields.subject);
  const subjectKey = toNameKey(subject);
  const publicKey = fields.publicKey.bytes;

  return {
    der,
    fingerprint: hash('sha256', der),
    identity: hash('sha256', subjectKey + publicKey.toString('hex')),
    serialNumber: toSigned(fields.serialNumber.content).toString(),
    subject,
    subjectDn: toJdkName(subject),
    issuerDn: toJdkName(issuer),
    subjectKey,
    issuerKey: toNameKey(issuer),
    notBefore: requireValidDate(parsed.notBefore),
    notAfter: requireValidDate(parsed.notAfter),
    publicKey,
    extensions: fields.extensions ? readExtensions(fields.extensions) : [],
    signature: readSignature(envelope),
  };
}

/** The fields of a certificate as they stand, which is how they are hashed. */
export function signedFieldsOf(der: Buffer) {
  const signed = childAt(readElement(der), 0);
  const versionFields = childAt(signed, 0).tag === CONTEXT_0 ? 1 : 0;
  const field = (position: number) => childAt(signed, versionFields + position);
  const tagged = [...childrenOf(signed)].find(({ tag }) => tag === EXTENSIONS);
  return {
    serialNumber: field(0),
    algorithm: field(1),
    issuer: field(2),
    subject: field(4),
    publicKey: field(5),
    extensions: tagged && childAt(tagged, 0),
  };
}

/** Leaves each value unparsed, so that an odd one harms only who needs it. */
export function readExtensions(list: Element): Extension[] {
  return Array.from(childrenOf(list), (extension) => {
    const [oid, second, third] = childrenOf(extension);
    if (!oid || !second) throw new RangeError('an extension has no value');
    return {
      oid: toDottedOid(oid),
      critical: third !== undefined && second.content[0] !== 0,
      value: (third ?? second).content,
    };
  });
}

// A certificate names its algorithm twice, and only the inner copy is signed.
function requireSameAlgorithm(outer: Element, signed: Element) {
  const withoutNull = ({ content }: Element) =>
    content.toString('hex').replace(/0500$/, '');
  if (withoutNull(outer) !== withoutNull(signed)) {
    throw new RangeError('it names two signature algorithms');
  }
}

export function requireValidDate(date: Date): Date {
  if (Number.isNaN(date.getTime())) throw new RangeError('a date is invalid');
  return date;
}

export function findExtension(
  { extensions }: Pick<Certificate, 'extensions'>,
  oid: string,
): Extension | undefined {
  return extensions.find((extension) => extension.oid === oid);
}
