// Keycloak's log is what really happened, under settings and a truststore that
// the other steps only guess at. So its refusal of the certificate decides.

import { adviceFor, CAUSES } from '../../../core/events/causes.ts';
import { toSafeLine } from '../../../core/input/terminal.ts';
import { quoteSubject, toIsoSeconds } from '../chain/problems.ts';
import { missingFrom } from './chain.ts';
import type { Verdict } from '../../../core/events/verdicts.ts';
import type { Bundle } from '../certificate.ts';
import type { ChainResult } from '../chain/validate.ts';
import type { FoundFailure, LogFindings } from '../logged-logins.ts';
import type { Cause, Outcome } from './check.ts';

const TITLES: Record<Verdict, string> = {
  'voter-not-registered': 'Certificate accepted, but no voter matches',
  'voter-disabled': 'Certificate accepted, but the voter is disabled or locked',
  'no-identity-in-certificate':
    'No identity could be extracted from the certificate',
  'wrong-password': 'Wrong password',
  'no-certificate': 'No certificate reached the X.509 step',
  'ca-not-routed': 'No sub-flow checked the chain',
  'chain-not-trusted': 'Certificate refused',
  other: 'Login failed',
};

/** What the other steps found. */
export interface LogContext {
  chain: ChainResult;
  bundle: Bundle;
  isKnownNotRevoked: boolean;
}

export function checkKeycloakLog(
  findings: LogFindings | undefined,
  context: LogContext,
): Outcome {
  if (!findings) return { status: 'skipped', detail: 'No log was given.' };
  const { failures, own, ofSubject } = findings;
  const refusal =
    findRefusal(own) ?? (context.isKnownNotRevoked ? undefined : ofSubject);
  const shown = refusal ?? own.at(-1) ?? ofSubject;
  if (!shown) return explainSilence(findings);

  const detail = [
    describe(shown),
    failures > 1 && `The certificate has ${failures} failed logins.`,
    ...[...own, ofSubject].map(
      (other) => other && other !== shown && `Also: ${describe(other)}`,
    ),
    ...findings.unread.map((problem) => toSafeLine(problem)),
  ]
    .filter(Boolean)
    .join(' ');
  const cause = refusal && causeOf(refusal);
  const fix = advise(shown, context);
  return cause
    ? { status: 'failed', cause, detail, fix }
    : { status: 'warning', detail, fix };
}

// A voter is looked up only once the certificate has passed. That outdates an
// earlier refusal, except a revocation, which a flow may just not check.
function findRefusal(own: FoundFailure[]): FoundFailure | undefined {
  const passed = own.findLastIndex(({ verdict }) =>
    verdict.startsWith('voter-'),
  );
  const since = own.slice(passed + 1);
  return (
    own.find(({ cause }) => cause === 'revoked') ??
    since.findLast((each) => each.certainty === 'certain' && causeOf(each)) ??
    since.findLast(({ verdict }) => verdict === 'chain-not-trusted')
  );
}

function causeOf({ cause, verdict }: FoundFailure): Cause | undefined {
  if (cause) return cause;
  return verdict === 'chain-not-trusted' ||
    verdict === 'ca-not-routed' ||
    verdict === 'no-identity-in-certificate'
    ? verdict
    : undefined;
}

function describe(failure: FoundFailure): string {
  const { cause, verdict, certainty, detail, error, message } = failure;
  const title = cause ? CAUSES[cause].title : TITLES[verdict];
  const entry = error ? `LOGIN_ERROR ${error}` : 'An error with no event';
  const time = toIsoSeconds(new Date(failure.at));
  return toSafeLine(
    `${title}${detail ? `: ${detail}` : ''} (${certainty}). ` +
      `${entry} at ${time}, from line ${failure.line} of ${failure.log}` +
      (message ? `: "${message}".` : '.'),
  );
}

function advise(failure: FoundFailure, context: LogContext): string {
  const { cause, verdict, events } = failure;
  const { nextStep } = adviceFor(verdict, cause);
  if (events.length === 0) {
    return context.isKnownNotRevoked
      ? 'That line gives only the subject, and this certificate was found not to be revoked. Check that the browser does not present an older one.'
      : `${nextStep} That line gives only the subject: if the voter has several certificates, --crl or --ocsp shows which is revoked.`;
  }
  const { path, problems } = context.chain;
  if (verdict === 'chain-not-trusted' && (!cause || cause === 'path-invalid')) {
    return problems.length > 0
      ? 'Apply the fix for the chain.'
      : "The chain is valid here. Compare Keycloak's truststore and X.509 settings with those given here.";
  }
  if (cause !== 'issuer-not-found' || !path.root) return nextStep;
  const missing = missingFrom(context.bundle, path);
  return missing.length > 0
    ? `Import the intermediate ${missing.map(quoteSubject).join(' and ')} into the election event: Keycloak takes only the voter's own certificate from the header.`
    : 'The bundle given here has the CA, and Keycloak did not. It sees an import only after refresh-interval-seconds (never by default) or a restart.';
}

function explainSilence(findings: LogFindings): Outcome {
  const { entries, unread, unnamed } = findings;
  const warn = (detail: string, fix: string): Outcome => ({
    status: 'warning',
    detail,
    fix,
  });
  if (entries === 0) {
    return warn(
      "No line is in Keycloak's text, JSON or ECS log format.",
      'Give the log as Keycloak writes it to its console or file.',
    );
  }
  if (unread.length > 0) {
    return warn(
      toSafeLine(unread.join(' ')),
      "This voter's refusal may be among them. Use Keycloak's default format, and the default quotes of its jboss-logging listener.",
    );
  }
  const none = `None of the log's ${entries} entries is a LOGIN_ERROR of this certificate.`;
  return unnamed
    ? warn(
        `${none} The last error that names no certificate may be this voter's: ${describe(unnamed)}`,
        `If that is when the voter tried: ${adviceFor(unnamed.verdict, unnamed.cause).nextStep}`,
      )
    : warn(
        none,
        'Check that the log covers the attempt and the node. A login that succeeds, or that the edge refuses, leaves no line.',
      );
}
