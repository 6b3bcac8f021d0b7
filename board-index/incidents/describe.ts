import { toReadableName } from '../../diagnosis/certificates/readable-name.ts';
import { describeOutcome } from '../../core/words/outcomes.ts';
import {
  ENGLISH_UTC,
  isMessageKey,
  type Words,
} from '../../core/words/words.ts';
import type { Alarm } from './alarm.ts';
import type { CaChange, Incident } from './incident.ts';

function reasonTitle(words: Words, { reason }: Incident): string {
  return reason
    ? describeOutcome(words, reason.outcome, reason.cause).title
    : '';
}

function toKind({ kind, ca, logins }: Incident) {
  if (kind !== 'ca') return kind;
  if (ca === null) return 'unknownCas';
  return logins === 0 ? 'wholeCa' : 'partOfCa';
}

function summarize(words: Words, incident: Incident): string {
  const { start, end, voters, attempts, logins, namelessAttempts } = incident;
  const hit = [
    voters > 0 && words.say('count.voters', { count: voters }),
    namelessAttempts > 0 &&
      words.say('count.nameless', { count: namelessAttempts }),
  ];
  return words.say(
    `incident.${toKind(incident)}.${end === null ? 'open' : 'ended'}`,
    {
      start: words.time(start, 'minute'),
      end: words.time(end ?? start, 'minute'),
      ca: toReadableName(incident.ca ?? ''),
      reason: reasonTitle(words, incident),
      hit: words.list(hit.filter((each) => each !== false)),
      failed: attempts,
      all: attempts + logins,
      usual: incident.usualPerMinute ?? 0,
    },
  );
}

function describeChange(
  words: Words,
  { action, at, names, total }: CaChange,
): string {
  const more =
    total > names.length
      ? [words.say('incident.moreCas', { count: total - names.length })]
      : [];
  return words.say(`incident.${action}`, {
    time: words.time(at, 'minute'),
    names:
      words.list([...names.map(toReadableName), ...more]) ||
      words.say('incident.noCa'),
  });
}

function explain(words: Words, incident: Incident): string {
  const { reason, caChange, isCaUnproven, attempts } = incident;
  if (!reason) return words.say('incident.silence.cause');
  const sentences = [
    words.say('incident.reason', {
      reason: reasonTitle(words, incident),
      known: reason.attempts,
      attempts: words.say('count.failedAttempts', { count: attempts }),
    }),
    caChange && describeChange(words, caChange),
    isCaUnproven && words.say('incident.unprovenCa'),
  ];
  return sentences.filter(Boolean).join(' ');
}

function advise(words: Words, { reason }: Incident): string {
  if (!reason) return words.say('incident.silence.fix');
  // The advice for one voter does not help when many fail at once.
  const key = `incident.fix.${reason.cause ?? reason.outcome}`;
  return isMessageKey(key)
    ? words.say(key)
    : describeOutcome(words, reason.outcome, reason.cause).next;
}

/** An incident's sentences, wherever it is shown. None of them names a voter. */
export function describeIncident(words: Words, incident: Incident) {
  const { ending, voters: count, gotIn } = incident;
  const caveat =
    ending && ending !== 'recovered'
      ? ` ${words.say(`incident.ending.${ending}`)}`
      : '';
  const explanation = explain(words, incident);
  const voters = words.say('count.voters', { count });
  return {
    summary: summarize(words, incident) + caveat,
    explanation,
    /** The explanation, after a label that says that it is only the likeliest. */
    cause: words.say('incident.cause', { explanation }),
    fix: advise(words, incident),
    gotIn: count > 0 && words.say('incident.gotIn', { gotIn, voters }),
  };
}

/** Short enough for a list of choices. */
export function toIncidentLabel(words: Words, incident: Incident): string {
  const { ca, start } = incident;
  const what = ca === null ? reasonTitle(words, incident) : toReadableName(ca);
  return `${words.time(start, 'minute')} · ${what}`;
}

/** Why there may be incidents that the alarm does not know of. */
export function describeDoubt({
  state,
  problem,
  wholeUntil,
}: Alarm): string | undefined {
  const lag =
    wholeUntil && ` by ${Math.round((Date.now() - wholeUntil) / 1000)} s`;
  return {
    current: undefined,
    behind: 'the index has not caught up with the ledger',
    clock: problem,
    delayed: `the log is behind${lag ?? ''}: ${problem}`,
    unjudged:
      'recent failed logins have no verdict, so they cannot be counted: run `doctor`',
    unreadable: `the board or its index cannot be read: ${problem}`,
  }[state];
}

const toIso = (time: number | null) =>
  time === null ? null : new Date(time).toJSON();

/** An incident as `incidents --json` and the webhook give it. */
export function toIncidentRecord(board: string, incident: Incident) {
  const { reason, caChange } = incident;
  const { summary, explanation, fix } = describeIncident(ENGLISH_UTC, incident);
  return {
    board,
    id: incident.id,
    kind: incident.kind,
    open: incident.end === null,
    start: toIso(incident.start),
    raised_at: toIso(incident.raisedAt),
    end: toIso(incident.end),
    ending: incident.ending,
    ca: incident.ca,
    ca_unproven: incident.isCaUnproven,
    verdict: reason?.outcome ?? null,
    cause: reason?.cause ?? null,
    voters: incident.voters,
    got_in: incident.gotIn,
    failed_attempts: incident.attempts,
    nameless_attempts: incident.namelessAttempts,
    ca_change: caChange && { ...caChange, at: toIso(caChange.at) },
    summary,
    explanation,
    fix,
  };
}
