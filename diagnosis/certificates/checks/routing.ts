import { toSafeLine } from '../../../core/input/terminal.ts';
import { toSearchText } from '../readable-name.ts';
import type { Outcome } from './check.ts';

// Escapes stay as they are: the condition must hold exactly this text.
const quote = (certType: string) => `"${toSafeLine(certType)}"`;

export function checkRouting(
  certType: string,
  configured: readonly string[],
): Outcome {
  if (configured.length === 0) {
    return {
      status: 'skipped',
      detail: `The cert-type is ${quote(certType)}; no configured types were given.`,
    };
  }
  if (configured.includes(certType)) {
    return {
      status: 'passed',
      detail: `The cert-type ${quote(certType)} has a sub-flow.`,
    };
  }
  const similar = configured.find((other) => isSimilar(other, certType));
  return {
    status: 'failed',
    cause: 'ca-not-routed',
    detail: `No sub-flow matches the cert-type ${quote(certType)}, so Keycloak never checks the chain.`,
    fix: similar
      ? `Change the condition ${quote(similar)} to exactly ${quote(certType)}: case and escapes count, and the CN is cut at its first comma.`
      : `Add a conditional sub-flow for the cert-type ${quote(certType)}, but only if the election accepts this CA. Importing a CA creates none.`,
  };
}

function isSimilar(configured: string, certType: string): boolean {
  const fold = (text: string) =>
    toSearchText(text.replaceAll('\\', '').split(',', 1)[0] ?? '');
  return fold(configured) === fold(certType);
}
