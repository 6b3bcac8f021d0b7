// Asks an OCSP responder about a certificate. An answer counts only if it is
// about that certificate, is current, and is signed by its CA, by a responder
// that the CA appointed, or by one that the operator named.

import * as asn1 from '@peculiar/asn1-x509';
import { InputError } from '../../../core/input/errors.ts';
import { extendedKeyUsagesOf, parseExtension } from '../chain/extensions.ts';
import { toIsoSeconds } from '../chain/problems.ts';
import { isSignedBy } from '../chain/signature.ts';
import { download, isHttpUrl, locationLabel } from '../download.ts';
import { MAX_OCSP_BYTES } from '../limits.ts';
import { CLOCK_SKEW_MS, describeRevocation, type Finding } from './finding.ts';
import * as messages from './ocsp-messages.ts';
import type { Bundle, Certificate } from '../certificate.ts';

const LIMITS = { maxBytes: MAX_OCSP_BYTES };

export interface OcspCheck {
  leaf: Certificate;
  issuer: Certificate;
  /** Responders that are trusted without the CA's word. */
  responders: Bundle;
  at: Date;
}

/** Without `url`, it asks the responder that the certificate names. */
export async function checkOcsp(
  check: OcspCheck,
  url = responderOf(check.leaf),
): Promise<Finding> {
  if (url === undefined) {
    const detail = 'The certificate names no OCSP responder.';
    return { result: 'ocsp-unreachable', detail };
  }
  const name = `The OCSP responder ${locationLabel(url)}`;
  try {
    const { status, revocation } = await ask(url, check);
    if (revocation) {
      const since = describeRevocation(revocation, check.at);
      return { result: 'revoked', detail: `${name} says ${since}.` };
    }
    if (status !== 'good') {
      const detail = `${name} does not know the certificate.`;
      return { result: 'ocsp-unknown', detail };
    }
    const detail = `${name} says that the certificate is good.`;
    return { result: 'good', detail };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const detail = `${name} gave no usable answer: ${error.message}.`;
    return { result: 'ocsp-unreachable', detail };
  }
}

/** Whether a CA's responder gives answers that count. Throws an `InputError` that says why not. */
export async function probeOcsp(
  issuer: Certificate,
  url: string,
  responders: Bundle,
): Promise<void> {
  if (!isHttpUrl(url)) throw new InputError('it has no http(s) address');
  await ask(url, { issuer, responders });
}

type Question = Pick<OcspCheck, 'issuer' | 'responders'> & Partial<OcspCheck>;

function responderOf(leaf: Certificate): string | undefined {
  const access = parseExtension(
    leaf,
    asn1.id_pe_authorityInfoAccess,
    asn1.AuthorityInfoAccessSyntax,
  );
  return Array.from(access ?? [])
    .filter(({ accessMethod }) => accessMethod === asn1.id_ad_ocsp)
    .map(({ accessLocation }) => accessLocation.uniformResourceIdentifier ?? '')
    .find(isHttpUrl);
}

async function ask(
  url: string,
  check: Question,
): Promise<messages.SingleResponse> {
  const id = messages.toCertId(check.leaf, check.issuer);
  const nonce = messages.createNonce();
  const answer = messages.readAnswer(
    await download(url, LIMITS, {
      method: 'POST',
      headers: { 'content-type': 'application/ocsp-request' },
      body: messages.writeRequest(id, nonce),
      redirect: 'manual',
    }),
  );
  requireAuthorisedSigner(answer, check);
  const single = answer.responses.find(({ certId }) =>
    messages.isSameCertId(certId, id),
  );
  if (!single) throw new InputError('it is about another certificate');

  const extensions = [...answer.extensions, ...single.extensions];
  for (const { extnID, critical, extnValue } of extensions) {
    if (extnID !== messages.NONCE_OID) {
      if (!critical) continue;
      throw new InputError(`it has the unknown critical extension ${extnID}`);
    }
    if (!nonce.equals(Buffer.from(extnValue.buffer))) {
      throw new InputError('it answers another request');
    }
  }
  requireCurrent(single);
  return single;
}

function requireAuthorisedSigner(
  answer: messages.OcspAnswer,
  { issuer, responders }: Question,
): void {
  const now = new Date();
  const appointed = answer.certificates.filter(
    (responder) =>
      responder.issuerKey === issuer.subjectKey &&
      extendedKeyUsagesOf(responder)?.includes(asn1.id_kp_OCSPSigning) &&
      responder.notBefore <= now &&
      now <= responder.notAfter &&
      isSignedBy(responder, issuer),
  );
  const signers = [issuer, ...responders, ...appointed];
  if (!signers.some((signer) => isSignedBy(answer, signer))) {
    throw new InputError(
      "it is signed neither by the certificate's CA nor by a responder that this CA authorises",
    );
  }
}

// A responder speaks of the present, whichever time the diagnosis is for.
function requireCurrent({
  thisUpdate,
  nextUpdate = thisUpdate,
}: messages.SingleResponse) {
  const now = Date.now();
  if (Number.isNaN(+thisUpdate + +nextUpdate)) {
    throw new InputError('its dates cannot be read');
  }
  if (now < +thisUpdate - CLOCK_SKEW_MS || now > +nextUpdate + CLOCK_SKEW_MS) {
    throw new InputError(
      `it holds only from ${toIsoSeconds(thisUpdate)} to ${toIsoSeconds(nextUpdate)}`,
    );
  }
}
