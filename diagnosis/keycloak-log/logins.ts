// Gathers entries into failed logins. An error names no realm and rarely a
// certificate: only its thread ties it to the event line that does.
//
// It keeps true that an error joins only the next event of its own thread and
// process, and only if that event can be the end of the same request.

import type { Failure } from '../../core/events/failure.ts';
import { DEFAULT_WINDOW_MS } from '../../core/events/pairing.ts';
import { canExplain, getPairingKey } from '../../core/events/pairing-rules.ts';
import {
  ACCESS_DENIED,
  INVALID_CREDENTIALS,
} from '../../core/events/verdicts.ts';
import { canEnd, patienceMs, type Draft } from './draft.ts';
import { keep, type LogEntry } from './entry.ts';
import {
  isEventLine,
  parseEventLine,
  reportsFailure,
  type EventLine,
} from './event-line.ts';
import { isListenerLine, parseListenerLine } from './listener-line.ts';
import { classOf, readRefusal } from './refusals.ts';

const NO_IDENTITY = /^(?:\[[\w:]+\] )?Unable to extract user identity/;
const FLOW_FAILED = 'KC-SERVICES0013:';
const EMPTY_HEADER = /^HTTP header "[^"]*" is empty/;
// These speak before the X.509 step decides, so they show that a new request has begun.
const BEFORE_THE_DECISION =
  /(?:Lookup|CertificateValidator|OCSPProvider|CrlStorageProvider)$/;
const MAX_NAME_LENGTH = 500;
const ONE_FLOW_MS = 100;
const MAX_THREADS = 2000;

const threadOf = ({ process, thread }: LogEntry) => `${process}\n${thread}`;

export class Logins {
  /** Oldest first. */
  readonly drafts = new Set<Draft>();
  private readonly byThread = new Map<string, Draft>();
  /** Events that a second one of the same browser may follow. */
  private readonly byBrowser = new Map<string, Draft>();
  /** By thread: Keycloak's last event line, which Sequent's may repeat. */
  private readonly lastEvents = new Map<
    string,
    Pick<Failure, 'at' | 'error'>
  >();

  /** False for the line of a failure that cannot be read. */
  add(entry: LogEntry, at: number): boolean {
    if (isListenerLine(entry)) return this.addListenerLine(entry, at);
    if (!isEventLine(entry)) {
      this.addMessage(entry, at);
      return true;
    }
    const event = parseEventLine(entry.message, at);
    const waiting = this.byThread.get(threadOf(entry));
    const isRepeat = isSameEvent(
      waiting?.standIn?.event.failure,
      event?.failure,
    );
    if (waiting && isRepeat) waiting.standIn = undefined;
    const last = this.lastOn(entry, at);
    if (!event) {
      this.leave(last);
      return !reportsFailure(entry.message);
    }
    this.addEvent(entry, event, last);
    if (this.lastEvents.size > MAX_THREADS) this.lastEvents.clear();
    if (!isRepeat)
      this.lastEvents.set(
        keep(threadOf(entry), 2 * MAX_NAME_LENGTH),
        event.failure,
      );
    return true;
  }

  /** With both listeners, an event has two lines in either order, and Keycloak's says more. */
  private addListenerLine(entry: LogEntry, at: number): boolean {
    const event = parseListenerLine(entry.message, at);
    const previous = this.lastEvents.get(threadOf(entry));
    this.lastEvents.delete(threadOf(entry));
    if (
      isSameEvent(previous, event?.failure ?? (previous && { ...previous, at }))
    )
      return true;
    const last = this.lastOn(entry, at);
    // A message to the voter is logged under the type of the step that sent it.
    if (!event) return entry.message.includes(' body: communications');
    const draft = last ?? this.begin(entry, at);
    draft.standIn = { entry: { ...entry, message: '' }, event };
    extend(draft, entry, at);
    return true;
  }

  private useStandIn(draft: Draft | undefined): void {
    if (!draft?.standIn) return;
    const { entry, event } = draft.standIn;
    draft.standIn = undefined;
    this.addEvent(entry, event, draft);
  }

  private addMessage(entry: LogEntry, at: number): void {
    const refusal = readRefusal(entry);
    const isNoIdentity =
      NO_IDENTITY.test(entry.message) && /X509/.test(classOf(entry));
    const isFlowFailed = entry.message.startsWith(FLOW_FAILED);
    const isNewRequest =
      refusal !== undefined || BEFORE_THE_DECISION.test(entry.logger);
    if (!isNoIdentity && !isFlowFailed && !isNewRequest) return;
    const last = this.lastOn(entry, at);
    if (isNoIdentity) return this.addNoIdentity(entry, at, last);
    if (last && isFlowFailed) last.flowFailed = true;
    if (!isNewRequest) return;
    // Each X.509 step of a flow looks the certificate up, and warns again.
    if (
      refusal?.step === 'lookup' &&
      last?.refusal?.message === refusal.message &&
      at - last.until <= ONE_FLOW_MS
    )
      return;
    this.leave(last);
    if (refusal) this.begin(entry, at).refusal = refusal;
    else if (EMPTY_HEADER.test(entry.message)) {
      this.begin(entry, at).warning = 'no-certificate';
    }
  }

  /** No further line can join the draft. */
  close(draft: Draft): void {
    this.useStandIn(draft);
    draft.closed = true;
    if (this.byThread.get(draft.thread) === draft) {
      this.byThread.delete(draft.thread);
    }
    const { browser = '' } = draft;
    if (this.byBrowser.get(browser) === draft) this.byBrowser.delete(browser);
  }

  private lastOn(entry: LogEntry, at: number): Draft | undefined {
    const thread = threadOf(entry);
    this.useStandIn(this.byThread.get(thread));
    const last = this.byThread.get(thread);
    if (!last || isSoonAfter(last, at)) return last;
    this.leave(last);
    return undefined;
  }

  private addEvent(entry: LogEntry, event: EventLine, last?: Draft): void {
    const { failure } = event;
    const { at, codeId } = failure;
    // Both events of a pair come from one request, and so from one thread.
    const browser = event.isSequents ? threadOf(entry) : codeId;
    const isWaiting =
      last?.events.length === 0 &&
      last.warning !== 'no-identity-in-certificate';
    let draft =
      isWaiting && canEnd(last, event) ? last : this.causeOf(event, browser);
    if (draft !== last) this.leave(last);
    if (!draft) {
      draft = this.begin(entry, at);
      draft.doubtful =
        isWaiting &&
        last.refusal?.step === 'header' &&
        failure.chainSkipped &&
        failure.certificate !== undefined;
    }
    draft.events.push(event);
    extend(draft, entry, at);
    draft.lastLine = `${at} ${keep(entry.thread, MAX_NAME_LENGTH)} ${failure.error} ${codeId} ${failure.serialNumber} ${failure.userId}`;
    const isComplete =
      draft.events.length === 2 ||
      draft.refusal !== undefined ||
      failure.error === ACCESS_DENIED;
    if (isComplete) this.close(draft);
    else if (browser) this.byBrowser.set((draft.browser = browser), draft);
  }

  /** The draft whose event led to this one. */
  private causeOf({ failure }: EventLine, browser = ''): Draft | undefined {
    const draft = this.byBrowser.get(browser);
    const cause = draft?.events[0]?.failure;
    if (!draft || !cause || !isSoonAfter(draft, failure.at)) return undefined;
    const key = getPairingKey(cause);
    if (key === undefined || key !== getPairingKey(failure)) return undefined;
    // Events alone cannot tell a repeated error from a retry, but the log can.
    const isPair =
      cause.error === failure.error
        ? draft.warning && draft.flowFailed
        : canExplain(cause, failure);
    return isPair ? draft : undefined;
  }

  /** Keycloak logs this just after the event that it explains. */
  private addNoIdentity(entry: LogEntry, at: number, last?: Draft): void {
    const [event] = last?.events ?? [];
    const isOwn =
      event?.failure.error === INVALID_CREDENTIALS &&
      (event.certificate ?? event.isSequents) &&
      !last?.warning;
    let draft = isOwn ? last : undefined;
    if (!draft) {
      this.leave(last);
      draft = this.begin(entry, at);
    }
    draft.warning = 'no-identity-in-certificate';
    touch(draft, entry, at);
  }

  /** The thread has gone on to another request. */
  private leave(draft: Draft | undefined): void {
    if (!draft) return;
    this.byThread.delete(draft.thread);
    if (this.byBrowser.get(draft.browser ?? '') !== draft) this.close(draft);
  }

  private begin(entry: LogEntry, at: number): Draft {
    const draft: Draft = {
      line: entry.line,
      latestLine: entry.line,
      process: keep(entry.process, MAX_NAME_LENGTH),
      thread: keep(threadOf(entry), 2 * MAX_NAME_LENGTH),
      since: at,
      until: at,
      lastLine: '',
      events: [],
    };
    touch(draft, entry, at);
    this.drafts.add(draft);
    this.byThread.set(draft.thread, draft);
    return draft;
  }
}

function isSoonAfter(draft: Draft, at: number): boolean {
  return at >= draft.until && at - draft.until <= patienceMs(draft);
}

function isSameEvent(
  earlier: Pick<Failure, 'at' | 'error'> | undefined,
  later: Pick<Failure, 'at' | 'error'> | undefined,
): boolean {
  if (!earlier || !later) return false;
  return (
    earlier.error === later.error && later.at - earlier.at <= DEFAULT_WINDOW_MS
  );
}

function extend(draft: Draft, { line }: LogEntry, at: number): void {
  draft.until = at;
  draft.latestLine = line;
}

function touch(draft: Draft, entry: LogEntry, at: number): void {
  extend(draft, entry, at);
  draft.lastLine = `${at} ${draft.thread} ${keep(classOf(entry), MAX_NAME_LENGTH)}`;
}
