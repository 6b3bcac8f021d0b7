import { id_ce_subjectAltName } from '@peculiar/asn1-x509';
import { messageOf } from '../../core/input/errors.ts';
import { findExtension, type Certificate } from './certificate.ts';
import { isCa } from './chain/extensions.ts';
import { decodeAsSequent } from './encoding/sequent-decoding.ts';
import { MAX_CERTIFICATE_INPUT_BYTES } from './limits.ts';
import { NONE, toCertType } from './names/cert-type.ts';
import { findVoters, openInput } from './read-certificates.ts';
import type { Form } from './encoding/header-forms.ts';
import type { CertificateInput } from './read-certificates.ts';

export interface Classification {
  /** `voter_cert_subject_dn`, or `none` without a readable certificate. */
  subjectDn: string;
  /** `ca_cert_issuer_cn`. Also `none` for an issuer that has no CN. */
  issuerCn: string;
  /** What picks the sub-flow. Null without a readable certificate. */
  certType: string | null;
  /** Whether Sequent's classifier reads the input, sent as a header value. */
  sequentAccepts: boolean;
  /** How the certificate was written down. Null when there is none. */
  form: Form | null;
  /** Why no certificate was read. */
  problem?: string;
}

/**
 * Classifies the first certificate in any proxy's header value. It checks
 * neither trust nor dates, and never throws.
 */
export function classifyHeader(value: string | undefined): Classification {
  return classify(value ?? '', value);
}

/** The same for a file's content: a certificate as saved, or a header value. */
export function classifyCertificate(input: CertificateInput): Classification {
  return classify(input);
}

// A file may quote a value or name its header; a header is judged as it came.
function classify(input: CertificateInput, asSent?: string): Classification {
  try {
    const { form, text, certificates } = openInput(
      input,
      MAX_CERTIFICATE_INPUT_BYTES,
    );
    const first = certificates.next().value;
    if (!first) return unreadable('it holds no certificate');
    // Sequent takes a header's first certificate. A file can have any order.
    const isFile = asSent === undefined && (form === 'pem' || form === 'der');
    const [leaf = first] =
      isFile && isCa(first) ? findVoters([first, ...certificates]) : [];
    return classifyLeaf(leaf, form, asSent ?? text);
  } catch (error) {
    return unreadable(messageOf(error));
  }
}

export function classifyLeaf(
  leaf: Certificate,
  form: Form,
  text: string,
): Classification {
  const certType = toCertType(leaf.issuerDn);
  const decoded = decodeAsSequent(text)?.equals(leaf.der) ?? false;
  return {
    subjectDn: leaf.subjectDn,
    issuerCn: certType,
    certType,
    sequentAccepts: decoded && isParsedByJdk(leaf),
    form,
  };
}

function isParsedByJdk(leaf: Certificate): boolean {
  const { subjectDn, issuerDn, extensions } = leaf;
  const hasSubject =
    subjectDn !== '' ||
    findExtension(leaf, id_ce_subjectAltName)?.critical === true;
  const kinds = new Set(extensions.map(({ oid }) => oid));
  return hasSubject && issuerDn !== '' && kinds.size === extensions.length;
}

function unreadable(problem: string): Classification {
  return {
    subjectDn: NONE,
    issuerCn: NONE,
    certType: null,
    sequentAccepts: false,
    form: null,
    problem,
  };
}
