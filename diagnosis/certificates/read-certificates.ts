import { InputError } from '../../core/input/errors.ts';
import { MEBIBYTE } from '../../core/input/files.ts';
import { decodeText } from '../../core/input/text.ts';
import {
  parseCertificate,
  type Bundle,
  type Certificate,
} from './certificate.ts';
import { isCa } from './chain/extensions.ts';
import {
  KEY_NOT_READ,
  looksLikeDer,
  openContainers,
} from './encoding/containers.ts';
import { identifyDocument } from './encoding/file-kinds.ts';
import { unwrapHeader, type Form } from './encoding/header-forms.ts';
import { isKeyStore, readKeyStore } from './encoding/key-stores.ts';
import { DAMAGED, decodeBlocks } from './encoding/text-blocks.ts';
import {
  MAX_BUNDLE_BYTES,
  MAX_CERTIFICATE_BYTES,
  MAX_CERTIFICATES,
} from './limits.ts';

/** The content of a file, pasted text, or a header value. */
export type CertificateInput = string | Uint8Array;

export interface OpenedInput {
  form: Form;
  /** The value as a proxy would have sent it. Empty for DER. */
  text: string;
  /** Parsed one at a time. Throws an `InputError` at the first damaged one. */
  certificates: Generator<Certificate, void>;
}

type OpenKeyStore = (bytes: Buffer) => Buffer[];

// A voter's key store holds their private key, and nobody should be handed it.
const refuseKeyStore: OpenKeyStore = () => {
  throw new InputError(KEY_NOT_READ);
};

const HEADER_NAME = /^[\w-]{1,64}:[ \t]{1,8}(?=[^\r\n]*$)/;

/** Recognises the form of `input`, without parsing a certificate yet. */
export function openInput(
  input: CertificateInput,
  maxBytes: number,
  openKeyStore = refuseKeyStore,
): OpenedInput {
  if (input.length > maxBytes) {
    throw new InputError(
      `it is larger than the limit of ${maxBytes / MEBIBYTE} MiB`,
    );
  }
  const document = typeof input !== 'string' && identifyDocument(input);
  if (document) {
    throw new InputError(
      `it is ${document === 'pdf' ? 'a PDF document' : 'an image'}, not a certificate`,
    );
  }
  if (typeof input !== 'string' && (looksLikeDer(input) || isKeyStore(input))) {
    const certificates = parseBlocks([Buffer.from(input)], openKeyStore);
    return { form: 'der', text: '', certificates };
  }
  const text = (
    typeof input === 'string'
      ? input
      : decodeText(input, { replaceInvalid: true })
  )
    .trim()
    .replace(HEADER_NAME, '')
    .replace(/^(["'])(.*)\1$/s, '$2');
  const { form, text: unwrapped } = unwrapHeader(text);
  const certificates = parseBlocks(decodeBlocks(unwrapped), openKeyStore);
  return { form, text, certificates };
}

function* parseBlocks(
  blocks: Iterable<Buffer>,
  openKeyStore: OpenKeyStore,
): Generator<Certificate, void> {
  let count = 0;
  function* parseEach(ders: Iterable<Buffer>) {
    for (const der of ders) {
      requireWithinLimits(der, count + 1);
      yield parseCertificate(der);
      count++;
    }
  }
  try {
    for (const block of blocks) {
      if (isKeyStore(block)) {
        yield* parseEach(openKeyStore(block));
        continue;
      }
      for (const { certificates, isOrdered } of openContainers(block)) {
        const parsed = parseEach(certificates);
        yield* isOrdered ? parsed : putLeavesFirst([...parsed]);
      }
    }
  } catch (cause) {
    if (cause instanceof InputError) throw cause;
    throw new InputError(`its certificate ${count + 1} ${DAMAGED}`, { cause });
  }
}

function requireWithinLimits(der: Buffer, position: number): void {
  if (position > MAX_CERTIFICATES) {
    throw new InputError(
      `it holds more than the limit of ${MAX_CERTIFICATES} certificates`,
    );
  }
  if (der.length > MAX_CERTIFICATE_BYTES) {
    throw new InputError(
      `its certificate ${position} is larger than the limit of ${MAX_CERTIFICATE_BYTES / 1024} KiB`,
    );
  }
}

function putLeavesFirst(certificates: Certificate[]): Certificate[] {
  const issuers = new Set(certificates.map(({ issuerKey }) => issuerKey));
  const rank = ({ subjectKey }: Certificate) => Number(issuers.has(subjectKey));
  return certificates.sort((a, b) => rank(a) - rank(b));
}

/** The certificates that can be a voter's: no CA's, by its flag or by what it issued. */
export function findVoters(certificates: Certificate[]): Certificate[] {
  const hasIssued = (one: Certificate) =>
    certificates.some(
      ({ issuerKey, subjectKey }) =>
        issuerKey === one.subjectKey && issuerKey !== subjectKey,
    );
  return certificates.filter((one) => !isCa(one) && !hasIssued(one));
}

/** Runs `read`, and names the input in any `InputError` that it throws. */
export function withLabel<T>(label: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    if (!(cause instanceof InputError)) throw cause;
    throw new InputError(`cannot read ${label}: ${cause.message}`, { cause });
  }
}

export function withoutDuplicates(
  certificates: Iterable<Certificate>,
): Certificate[] {
  const byFingerprint = new Map<string, Certificate>();
  for (const each of certificates) byFingerprint.set(each.fingerprint, each);
  return [...byFingerprint.values()];
}

/**
 * Reads CA certificates in any form that people save. Blank input is an empty
 * bundle. Anything unreadable throws an `InputError` that names `label`.
 * `password` opens a PKCS#12 truststore that has neither none nor `changeit`.
 */
export function parseBundle(
  input: CertificateInput,
  label = 'the bundle',
  password?: string,
): Bundle {
  const openKeyStore = (bytes: Buffer) => readKeyStore(bytes, password);
  return withLabel(label, () =>
    withoutDuplicates(
      openInput(input, MAX_BUNDLE_BYTES, openKeyStore).certificates,
    ),
  );
}
