import { isIPv4 } from 'node:net';
import { id_ce_subjectAltName } from '@peculiar/asn1-x509';
import { findExtension, type Certificate } from '../certificate.ts';
import { childAt, childrenOf, readElement } from '../encoding/der.ts';
import { toNameKey } from '../names/jdk-name.ts';
import {
  COMMON_NAME,
  EMAIL_ADDRESS,
  readName,
  valuesOf,
} from '../names/name.ts';
import type { Element } from '../encoding/der.ts';

const EMAIL = 0x81;
const DNS = 0x82;
export const DIRECTORY = 0xa4;
const URI = 0x86;
const IP_ADDRESS = 0x87;

const HOST_LABEL = /^[a-z\d][a-z\d-]*$/i;

export interface GeneralName {
  type: number;
  /** In a form that can be compared: folded text, a name's key, or hex. */
  value: string;
}

export function readGeneralName(element: Element): GeneralName {
  const { tag: type, content } = element;
  if (type === DIRECTORY) {
    return { type, value: toNameKey(readName(childAt(element, 0))) };
  }
  const isText = [EMAIL, DNS, URI].includes(type);
  const value = content.toString(isText ? 'latin1' : 'hex').toLowerCase();
  return { type, value };
}

/** The names of a certificate that name constraints apply to. */
export function constrainedNamesOf(certificate: Certificate): GeneralName[] {
  const { subject, subjectKey } = certificate;
  const extension = findExtension(certificate, id_ce_subjectAltName);
  const alternatives = extension
    ? Array.from(childrenOf(readElement(extension.value)), readGeneralName)
    : [];
  // As in the JDK, these stand in for alternative names that are missing.
  const standIns = [
    ...valuesOf(subject, EMAIL_ADDRESS).map((address) => ({
      type: EMAIL,
      value: address.toLowerCase(),
    })),
    ...valuesOf(subject, COMMON_NAME).slice(-1).flatMap(toHostName),
  ].filter(({ type }) => !alternatives.some((name) => name.type === type));
  const directory = subjectKey ? [{ type: DIRECTORY, value: subjectKey }] : [];
  return [...directory, ...alternatives, ...standIns];
}

function toHostName(commonName: string): GeneralName[] {
  const labels = commonName.split('.');
  if (isIPv4(commonName)) {
    const value = Buffer.from(labels.map(Number)).toString('hex');
    return [{ type: IP_ADDRESS, value }];
  }
  return labels.every((label) => HOST_LABEL.test(label))
    ? [{ type: DNS, value: commonName.toLowerCase() }]
    : [];
}

/** RFC 5280, section 4.2.1.10. Both names are of one type. */
export function isWithin({ type, value }: GeneralName, base: string): boolean {
  switch (type) {
    case DIRECTORY:
      return value.startsWith(base);
    case DNS:
      return !base || isOnHost(value, base) || value.endsWith(`.${base}`);
    case EMAIL:
      return base.includes('@')
        ? value === base
        : isOnHost(value.slice(value.lastIndexOf('@') + 1), base);
    case URI:
      return URL.canParse(value) && isOnHost(new URL(value).hostname, base);
    case IP_ADDRESS:
      return isInNetwork(value, base);
    default:
      return value === base;
  }
}

function isOnHost(host: string, base: string): boolean {
  return base.startsWith('.') ? host.endsWith(base) : host === base;
}

function isInNetwork(address: string, networkAndMask: string): boolean {
  if (networkAndMask.length !== 2 * address.length) return false;
  const network = BigInt(`0x0${networkAndMask.slice(0, address.length)}`);
  const mask = BigInt(`0x0${networkAndMask.slice(address.length)}`);
  return (BigInt(`0x0${address}`) & mask) === (network & mask);
}
