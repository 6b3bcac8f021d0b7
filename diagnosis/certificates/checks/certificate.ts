import { quoteName, quoteSubject } from '../chain/problems.ts';
import type { Certificate } from '../certificate.ts';
import type { Classification } from '../classify.ts';
import type { Form } from '../encoding/header-forms.ts';
import type { Outcome } from './check.ts';

// Only a proxy writes these. The other forms may be how a person saved the file.
const HEADER_FAULTS: Partial<Record<Form, string>> = {
  envoy: "it is in Envoy's form",
  'rfc-9440': 'it is in the form of RFC 9440',
  'percent-encoded-base64': 'it lacks the PEM lines',
  'percent-encoded-pem':
    'Java cannot decode it, most often because a "+" is not written %2B',
};
const JOINED_BASE64 = /^MI[^,]+,\s*MI/;
const JOINED_PEM = /CERTIFICATE-----\s*(?:,|%2C)\s*-----BEGIN/i;
const SEND_ESCAPED_PEM =
  'send percent-encoded PEM with each "+" as %2B, as nginx and Cloudflare do';

/** What the voter's file, or the proxy's header, holds. */
export interface ClientInput {
  leaf: Certificate;
  isFirst: boolean;
  otherVoters: Certificate[];
  classification: Classification;
  text: string;
}

function findHeaderFault({ classification, isFirst, text }: ClientInput) {
  const { form, sequentAccepts } = classification;
  if (form === 'base64' && JOINED_BASE64.test(text)) {
    return 'it is base64 joined by commas, as Traefik sends a chain';
  }
  if (!form || sequentAccepts) return undefined;
  if (JOINED_PEM.test(text)) return 'its PEM blocks are joined by commas';
  return form === 'percent-encoded-pem' && !isFirst
    ? "only the first counts, and that is a CA's"
    : HEADER_FAULTS[form];
}

export function checkCertificate(input: ClientInput): Outcome {
  const { leaf, otherVoters } = input;
  const { form } = input.classification;
  const detail = `${quoteSubject(leaf)}, issued by ${quoteName(leaf.issuerDn)}.`;
  const fault = findHeaderFault(input);
  if (fault) {
    return {
      status: 'failed',
      cause: 'header-not-accepted',
      detail: `${detail} Sequent does not read it from this header value: ${fault}.`,
      fix: `Make the proxy ${SEND_ESCAPED_PEM}.`,
    };
  }
  if (otherVoters.length > 0) {
    return {
      status: 'warning',
      detail: `${detail} The file has ${otherVoters.length} more of a voter, not checked here.`,
      fix: 'Check each in a file of its own: the browser may present another.',
    };
  }
  if (form === 'base64' || form === 'one-line-pem') {
    return {
      status: 'warning',
      detail: `${detail} Sequent would not read this form from a header.`,
      fix: `If this is what the proxy sends, make it ${SEND_ESCAPED_PEM}.`,
    };
  }
  return { status: 'passed', detail };
}
