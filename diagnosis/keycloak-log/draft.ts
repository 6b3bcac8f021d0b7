// One failed login while its lines are still coming, and which event line may join it.

import { hash } from 'node:crypto';
import { isRealCertificate } from '../../core/events/body.ts';
import { isLoggedAs } from '../../core/events/join-record.ts';
import { causeOfError } from '../../core/events/causes.ts';
import type { LoggedFailure } from '../../core/events/logged-failure.ts';
import { DEFAULT_WINDOW_MS, SLOW_PAGE_MS } from '../../core/events/pairing.ts';
import {
  ACCESS_DENIED,
  INVALID_CREDENTIALS,
  judge,
  USER_NOT_FOUND,
  type Judgement,
} from '../../core/events/verdicts.ts';
import type { LogEntry } from './entry.ts';
import type { EventLine } from './event-line.ts';
import type { Refusal } from './refusals.ts';

export interface Draft {
  line: number;
  /** The number of its newest line, from which a follower's wait counts. */
  latestLine: number;
  process: string;
  thread: string;
  /** The times of its first and last lines. */
  since: number;
  until: number;
  /** What its id is made from. */
  lastLine: string;
  refusal?: Refusal;
  /** What a warning says, which is no failure by itself or follows its event. */
  warning?: 'no-certificate' | 'no-identity-in-certificate';
  /** Keycloak has logged that the whole flow failed, as a REQUIRED step makes it. */
  flowFailed?: boolean;
  /** It looks like an unrouted CA, but may be the end of the bad header before it. */
  doubtful?: boolean;
  events: EventLine[];
  /** What a second event of this login would share with the first. */
  browser?: string;
  /** Sequent's line, which counts only if Keycloak's own for that event does not follow. */
  standIn?: { entry: LogEntry; event: EventLine };
  closed?: boolean;
}

/** Keycloak renders a page before its next event, and its first page is slow. */
export function awaitsPage({
  refusal,
  events,
  standIn,
  closed,
}: Draft): boolean {
  if (closed || standIn) return false;
  return (
    refusal?.step === 'browser' ||
    isRealCertificate(events[0]?.failure.certificate)
  );
}

/** How long after its last line the next one can come. */
export function patienceMs(draft: Draft): number {
  return awaitsPage(draft) ? SLOW_PAGE_MS : DEFAULT_WINDOW_MS;
}

/**
 * Whether the event can be the end of the request that logged `draft`. With a
 * password fallback a refusal has no event, and the thread's next event is then
 * another voter's. That one shows a step which the refused request never reached.
 */
export function canEnd(
  draft: Draft,
  { failure, certificate, isSequents }: EventLine,
): boolean {
  const { error, directGrant, userId, username } = failure;
  // Sequent's line has no serial number to show that the X.509 step ran.
  const hadCertificate = isSequents
    ? !failure.chainSkipped &&
      (!failure.certificate || isRealCertificate(failure.certificate))
    : failure.serialNumber !== undefined;
  const endsFlow =
    !directGrant &&
    (error === ACCESS_DENIED ||
      (error === INVALID_CREDENTIALS && draft.flowFailed === true));
  const namesNobody = !userId && !username;
  const lacksCertificate =
    namesNobody &&
    (endsFlow || (directGrant === true && error === USER_NOT_FOUND));
  switch (draft.refusal?.step ?? 'header') {
    case 'header':
      return lacksCertificate && !isRealCertificate(failure.certificate);
    // Sequent's classifier reads the header that Keycloak's lookup has dropped.
    case 'lookup':
      return lacksCertificate && !certificate;
    case 'browser':
      return (
        endsFlow &&
        namesNobody &&
        hadCertificate &&
        isLoggedAs(draft.refusal?.subjectDn, certificate?.subjectDn)
      );
    case 'voter-search':
      return certificate || (isSequents && endsFlow)
        ? endsFlow && !userId && username !== undefined
        : error === 'username_in_use' || error === 'email_in_use';
    case 'direct-grant':
      return false;
  }
}

function judgeDraft({
  refusal,
  warning,
  events,
  doubtful,
}: Draft): Judgement | undefined {
  const [first, second] = events.map(({ failure }) => failure);
  // Without an event, a voter with no certificate went on to the password form.
  if (warning === 'no-certificate' && !first) return undefined;
  const verdict = refusal?.verdict ?? warning;
  if (verdict) return { verdict, certainty: 'certain' };
  if (!first) return undefined;
  const judgement = judge(second ? [first, second] : [first]);
  return doubtful ? { ...judgement, certainty: 'likely' } : judgement;
}

export function toLoggedFailure(draft: Draft): LoggedFailure | undefined {
  const judgement = judgeDraft(draft);
  if (!judgement) return undefined;
  const { refusal, events } = draft;
  const [first] = events;
  const id = hash('sha256', draft.lastLine).slice(0, 32);
  const subjectDn = refusal?.subjectDn;
  return {
    id,
    at: first?.failure.at ?? draft.since,
    line: draft.line,
    realm: first?.failure.realm,
    error: first?.failure.error,
    verdict: judgement.verdict,
    certainty: judgement.certainty,
    cause: refusal?.cause ?? causeOfError(first?.failure.error),
    detail: refusal?.detail,
    message: refusal?.message,
    certificate:
      first?.certificate ??
      (subjectDn === undefined ? undefined : { subjectDn }),
    events: events.map(({ failure }, index) =>
      Object.assign(failure, { id: `${id}.${index}` }),
    ),
  };
}
