// Reads a certificate revocation list (RFC 5280, section 5). A national CA's has
// a million entries, far more than the ASN.1 library takes at once. So the
// library gets one field at a time, and only the entry that is looked for.

import { AsnConvert } from '@peculiar/asn1-schema';
import * as asn1 from '@peculiar/asn1-x509';
import { InputError } from '../../../core/input/errors.ts';
import { decodeText } from '../../../core/input/text.ts';
import { readExtensions, requireValidDate } from '../certificate.ts';
import { DIRECTORY, readGeneralName } from '../chain/general-names.ts';
import { looksLikeDer } from '../encoding/containers.ts';
import * as der from '../encoding/der.ts';
import { MAX_CRLS } from '../limits.ts';
import { toJdkName, toNameKey } from '../names/jdk-name.ts';
import { readName } from '../names/name.ts';
import { readSignature, type Signed } from '../signed.ts';
import type { Certificate, Extension } from '../certificate.ts';
import type { Revocation } from './finding.ts';

const PEM_BLOCK = /-----BEGIN X509 CRL-----([^-]*)(-----END )?/g;
const KNOWN_IN_ENTRIES = [
  asn1.id_ce_cRLReasons,
  asn1.id_ce_certificateIssuer,
  asn1.id_ce_invalidityDate,
];

/** A CRL, with what it holds about one certificate. */
export interface Crl extends Signed {
  issuerDn: string;
  issuerKey: string;
  thisUpdate: Date;
  nextUpdate?: Date;
  extensions: Extension[];
  revocation?: Revocation;
  /** The OID of a critical extension, in any entry, that is not understood. */
  unknownInEntries?: string;
}

/** Reads each CRL of a file. Throws an `InputError` if there is none. */
export function readCrls(bytes: Buffer, leaf: Certificate): Crl[] {
  const crls: Crl[] = [];
  try {
    for (const block of looksLikeDer(bytes)
      ? splitDer(bytes)
      : decodePem(bytes)) {
      if (crls.push(readCrl(block, leaf)) > MAX_CRLS) break;
    }
  } catch (cause) {
    throw new InputError('it is not a CRL, or is damaged or cut short', {
      cause,
    });
  }
  if (crls.length === 0) throw new InputError('it holds no CRL in PEM or DER');
  if (crls.length <= MAX_CRLS) return crls;
  throw new InputError(`it holds more than the limit of ${MAX_CRLS} CRLs`);
}

function* splitDer(bytes: Buffer): Generator<Buffer> {
  for (let rest = bytes; looksLikeDer(rest);) {
    const crl = der.readElement(rest).bytes;
    yield crl;
    rest = rest.subarray(crl.length);
  }
}

function* decodePem(bytes: Buffer): Generator<Buffer> {
  for (const [, body = '', end] of decodeText(bytes, {
    replaceInvalid: true,
  }).matchAll(PEM_BLOCK)) {
    if (!end) throw new RangeError('a PEM block has no end');
    yield Buffer.from(body, 'base64');
  }
}

function readCrl(bytes: Buffer, leaf: Certificate): Crl {
  const envelope = der.readElement(bytes);
  const fields = der.childrenOf(der.childAt(envelope, 0));
  let next = fields.next().value;
  const takeIf = (fits: (field: der.Element) => boolean) => {
    const field = next;
    if (!field || !fits(field)) return undefined;
    next = fields.next().value;
    return field;
  };
  const take = (tag: number) => takeIf((field) => field.tag === tag);

  take(der.INTEGER);
  const [algorithm, issuer] = [take(der.SEQUENCE), take(der.SEQUENCE)];
  const [thisUpdate, nextUpdate] = [takeIf(der.isTime), takeIf(der.isTime)];
  const [entries, extensions] = [take(der.SEQUENCE), take(der.CONTEXT_0)];
  if (!algorithm || !issuer || !thisUpdate || next) {
    throw new RangeError('its fields are not those of a CRL');
  }
  const name = readName(issuer);
  const issuerKey = toNameKey(name);
  return {
    issuerDn: toJdkName(name),
    issuerKey,
    thisUpdate: toDate(thisUpdate),
    nextUpdate: nextUpdate && toDate(nextUpdate),
    extensions: extensions ? readExtensions(der.childAt(extensions, 0)) : [],
    signature: readSignature(envelope),
    ...(entries && searchEntries(entries, issuerKey, leaf)),
  };
}

function searchEntries(entries: der.Element, owner: string, leaf: Certificate) {
  const found: Pick<Crl, 'revocation' | 'unknownInEntries'> = {};
  const serialNumber = BigInt(leaf.serialNumber);
  let isOfIssuer = owner === leaf.issuerKey;
  for (const entry of der.childrenOf(entries)) {
    const [serial, , list] = der.childrenOf(entry);
    for (const { oid, critical, value } of list ? readExtensions(list) : []) {
      if (critical && !KNOWN_IN_ENTRIES.includes(oid)) {
        found.unknownInEntries = oid;
      }
      // In an indirect CRL, it names the CA of this entry and of those after it.
      if (oid === asn1.id_ce_certificateIssuer) {
        isOfIssuer = [...der.childrenOf(der.readElement(value))]
          .map(readGeneralName)
          .some(
            (name) => name.type === DIRECTORY && name.value === leaf.issuerKey,
          );
      }
    }
    if (!serial) throw new RangeError('an entry is empty');
    if (isOfIssuer && der.toSigned(serial.content) === serialNumber) {
      found.revocation ??= toRevocation(entry);
    }
  }
  return found;
}

function toRevocation({ bytes }: der.Element): Revocation {
  const entry = AsnConvert.parse(bytes, asn1.RevokedCertificate);
  const code = entry.crlEntryExtensions?.find(
    ({ extnID }) => extnID === asn1.id_ce_cRLReasons,
  );
  return {
    date: requireValidDate(entry.revocationDate.getTime()),
    reason: code && AsnConvert.parse(code.extnValue, asn1.CRLReason).reason,
  };
}

function toDate({ bytes }: der.Element): Date {
  return requireValidDate(AsnConvert.parse(bytes, asn1.Time).getTime());
}
