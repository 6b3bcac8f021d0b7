// OCSP's request and response (RFC 6960). Nothing here is trusted yet.

import { hash, randomBytes } from 'node:crypto';
import { AsnConvert } from '@peculiar/asn1-schema';
import { Extension, Time } from '@peculiar/asn1-x509';
import * as asn1 from 'asn1js';
import { InputError } from '../../../core/input/errors.ts';
import { parseCertificate, signedFieldsOf } from '../certificate.ts';
import * as der from '../encoding/der.ts';
import { readSignature, type Signed } from '../signed.ts';
import type { Certificate } from '../certificate.ts';

// The only hash that every responder knows. It names the CA, and signs nothing.
const SHA1 = '1.3.14.3.2.26';
export const NONCE_OID = '1.3.6.1.5.5.7.48.1.2';
const NONCE_BYTES = 16;
const ENUMERATED = 0x0a;
const CONTEXT_1 = 0xa1;
const CERT_STATUSES: Record<number, SingleResponse['status']> = {
  0x80: 'good',
  [CONTEXT_1]: 'revoked',
  0x82: 'unknown',
};
const RESPONSE_STATUSES: Record<number, string> = {
  1: 'malformedRequest',
  2: 'internalError',
  3: 'tryLater',
  5: 'sigRequired',
  6: 'unauthorized',
};

/** The hashes of the issuer's name and key, and the serial number. */
export type CertId = Buffer[];

export interface SingleResponse {
  certId: CertId;
  status: 'good' | 'revoked' | 'unknown';
  revocation?: { date: Date; reason?: number };
  thisUpdate: Date;
  nextUpdate?: Date;
  extensions: Extension[];
}

export interface OcspAnswer extends Signed {
  responses: SingleResponse[];
  extensions: Extension[];
  certificates: Certificate[];
}

/** Without `leaf`, it asks about a made-up serial number. */
export function toCertId(
  leaf: Certificate | undefined,
  issuer: Certificate,
): CertId {
  const fields = leaf && signedFieldsOf(leaf.der);
  const name = fields?.issuer ?? signedFieldsOf(issuer.der).subject;
  const key = der.childAt(der.readElement(issuer.publicKey), 1).content;
  return [
    hash('sha1', name.bytes, 'buffer'),
    hash('sha1', key.subarray(1), 'buffer'),
    fields?.serialNumber.content ?? Buffer.of(1, ...randomBytes(15)),
  ];
}

export function isSameCertId(a: CertId, b: CertId): boolean {
  return (
    a.length === b.length && a.every((part, index) => b[index]?.equals(part))
  );
}

const toSequence = (...value: asn1.AsnType[]) => new asn1.Sequence({ value });
const toOctets = (valueHex?: Uint8Array) => new asn1.OctetString({ valueHex });

/** Returns the value of a new nonce extension. */
export function createNonce(): Buffer {
  return Buffer.from(toOctets(randomBytes(NONCE_BYTES)).toBER());
}

export function writeRequest(
  [nameHash, keyHash, serialNumber]: CertId,
  nonce: Buffer,
): ArrayBuffer {
  const certId = toSequence(
    toSequence(new asn1.ObjectIdentifier({ value: SHA1 }), new asn1.Null()),
    toOctets(nameHash),
    toOctets(keyHash),
    new asn1.Integer({ valueHex: serialNumber }),
  );
  const extension = toSequence(
    new asn1.ObjectIdentifier({ value: NONCE_OID }),
    toOctets(nonce),
  );
  const requestExtensions = new asn1.Constructed({
    idBlock: { tagClass: 3, tagNumber: 2 },
    value: [toSequence(extension)],
  });
  const requestList = toSequence(toSequence(certId));
  return toSequence(toSequence(requestList, requestExtensions)).toBER();
}

/** @throws InputError if the responder rejected the request, or `bytes` is no response. */
export function readAnswer(bytes: Buffer): OcspAnswer {
  let status;
  try {
    const response = der.readElement(bytes);
    const { content } = der.requireTag(der.childAt(response, 0), ENUMERATED);
    status = content.readUInt8();
    if (status === 0) {
      const basicResponse = [1, 0, 1].reduce(der.childAt, response);
      return readBasicAnswer(der.readElement(basicResponse.content));
    }
  } catch (cause) {
    throw new InputError('what it sent is not an OCSP answer', { cause });
  }
  throw new InputError(
    `it refused with "${RESPONSE_STATUSES[status] ?? status}"`,
  );
}

function readBasicAnswer(envelope: der.Element): OcspAnswer {
  const [data, , , enclosed] = der.childrenOf(envelope);
  // The responder's id has the tag of the extensions, and comes before the time.
  const fields = data ? [...der.childrenOf(data)] : [];
  const [responses, ...optional] = fields.slice(
    fields.findIndex(der.isTime) + 1,
  );
  if (!responses) throw new RangeError('ResponseData has no responses');
  const certificates = enclosed ? der.childrenOf(der.childAt(enclosed, 0)) : [];
  return {
    signature: readSignature(envelope),
    responses: Array.from(der.childrenOf(responses), readSingleResponse),
    extensions: readExtensionField(optional),
    certificates: Array.from(certificates, ({ bytes }) =>
      parseCertificate(bytes),
    ),
  };
}

function readSingleResponse(element: der.Element): SingleResponse {
  const [certId, certStatus, thisUpdate, ...optional] = der.childrenOf(element);
  const status = certStatus && CERT_STATUSES[certStatus.tag];
  if (!certId || !status || !thisUpdate) {
    throw new RangeError(
      'SingleResponse has no certID, certStatus or thisUpdate',
    );
  }
  const nextUpdate = findTagged(optional, der.CONTEXT_0);
  return {
    certId: Array.from(der.childrenOf(certId), ({ content }) => content).slice(
      1,
    ),
    status,
    revocation: status === 'revoked' ? readRevocation(certStatus) : undefined,
    thisUpdate: readDate(thisUpdate),
    nextUpdate: nextUpdate && readDate(nextUpdate),
    extensions: readExtensionField(optional),
  };
}

function readRevocation(revokedInfo: der.Element) {
  const reason = findTagged([...der.childrenOf(revokedInfo)], der.CONTEXT_0);
  return {
    date: readDate(der.childAt(revokedInfo, 0)),
    reason: reason?.content.readUInt8(),
  };
}

/** Returns the value of the field with this explicit tag. */
function findTagged(fields: der.Element[], tag: number) {
  const field = fields.find((element) => element.tag === tag);
  return field && der.childAt(field, 0);
}

function readExtensionField(fields: der.Element[]): Extension[] {
  const list = findTagged(fields, CONTEXT_1);
  return Array.from(list ? der.childrenOf(list) : [], ({ bytes }) =>
    AsnConvert.parse(bytes, Extension),
  );
}

const readDate = ({ bytes }: der.Element) =>
  AsnConvert.parse(bytes, Time).getTime();
