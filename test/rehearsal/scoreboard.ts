// Holds what the product says against the truth. Each line is a list of
// comparisons, and whatever the product says beyond the truth is one too.

import { isDeepStrictEqual } from 'node:util';
import { byVoter, hasFailed, lockedOut } from './truth.ts';

const SHOWN_MISTAKES = 5;
const SILENCE_MS = 45_000;
// A row's time is that of its arrival, which is a little after the login.
const ARRIVAL_MS = 10_000;

const pick = (object, ...names) =>
  Object.fromEntries(names.map((name) => [name, object[name] ?? null]));
const nameOf = ({ kind, voter, time }) =>
  `${kind} ${voter ?? 'voter'} at ${time}`;
const idsOf = ({ answer }) => answer.events.map(({ id }) => id);
const reasonOf = (each) => pick(each, 'verdict', 'cause');

/** The voters who would call the help desk. */
export function callersOf(truth) {
  return [...byVoter(truth.attempts.filter(hasFailed)).keys()];
}

/**
 * Each true thing must be said exactly once, and nothing else.
 * A true thing is `{ key, about, want }`, and a said one `{ key, got }`.
 */
function compare(truths, said) {
  const keys = new Set(truths.map(({ key }) => key));
  return [
    ...truths.map(({ key, about, want }) => ({
      about,
      want: [want],
      got: said.filter((each) => each.key === key).map(({ got }) => got),
    })),
    ...said
      .filter(({ key }) => !keys.has(key))
      .map(({ key, got }) => ({ about: key, want: [], got: [got] })),
  ];
}

/** The rehearsal's check on itself: nginx and Keycloak did what the script says. */
function checkLogins({ attempts }) {
  return attempts.map((attempt) => {
    const { errors, isLost, answer } = attempt;
    return {
      about: `${nameOf(attempt)} (HTTP ${answer.status})`,
      want: {
        gotIn: !hasFailed(attempt),
        events: (errors.length ? errors : [null]).map((error) => ({
          error,
          isLost,
        })),
      },
      got: {
        gotIn: answer.gotIn,
        events: answer.events.map((event) => pick(event, 'error', 'isLost')),
      },
    };
  });
}

function checkRows(truth, { rows }) {
  return compare(
    truth.attempts.flatMap((attempt) =>
      attempt.rows.map((want, at) => ({
        key: idsOf(attempt)[at],
        about: nameOf(attempt),
        want,
      })),
    ),
    rows.map((row) => ({
      key: row.event_id,
      got: pick(row, 'type', 'body', 'user_id', 'username'),
    })),
  );
}

/** An attempt is known by its events, so a wrong pairing is a wrong verdict. */
function checkAttempts(truth, attempts, field) {
  return compare(
    truth.attempts.filter(hasFailed).map((attempt) => ({
      key: idsOf(attempt).join(),
      about: nameOf(attempt),
      want: attempt[field],
    })),
    attempts.map((attempt) => ({
      key: attempt.events.join(),
      got: attempt[field],
    })),
  );
}

/** Only where there is a cause, or the product gives one. */
function checkCauses(truth, { attempts }) {
  return checkAttempts(truth, attempts, 'cause').filter(({ want, got }) =>
    [...want, ...got].some(Boolean),
  );
}

/** A missing cause claims nothing. A wrong one does. */
function checkCertainty(truth, { attempts }) {
  const byEvents = new Map(
    truth.attempts.map((each) => [idsOf(each).join(), each]),
  );
  return attempts
    .filter(({ certainty }) => certainty === 'certain')
    .map((attempt) => {
      const real = byEvents.get(attempt.events.join());
      return {
        about: real ? nameOf(real) : attempt.events.join(),
        want: real && {
          verdict: real.verdict,
          cause: attempt.cause && real.cause,
        },
        got: reasonOf(attempt),
      };
    });
}

/** On a slow machine the outage is long enough to be one, as is the end of the day. */
function isRealSilence(truth, { kind, start }) {
  const isWithin = (ms) => ms > ARRIVAL_MS && ms < SILENCE_MS - ARRIVAL_MS;
  return (
    kind === 'silence' &&
    !truth.attempts.some(
      (each) =>
        !hasFailed(each) && isWithin(Date.parse(each.time) - Date.parse(start)),
    )
  );
}

function checkIncidents(truth, { incidents, alarms }) {
  const keyOf = ({ kind, ca }) => `incident of kind ${kind}, CA ${ca}`;
  const stillOut = new Set(lockedOut(truth.attempts).map(({ voter }) => voter));
  const afterwards = truth.incidents.map((incident) => {
    const hit = truth.attempts.filter(({ cause }) => cause === incident.cause);
    const voters = [...byVoter(hit).keys()];
    const want = {
      open: false,
      cause: incident.cause,
      voters: voters.length,
      got_in: voters.filter((voter) => !stillOut.has(voter)).length,
    };
    return { key: keyOf(incident), about: keyOf(incident), want };
  });
  const said = incidents
    .filter((incident) => !isRealSilence(truth, incident))
    .map((each) => ({
      key: keyOf(each),
      got: pick(each, 'open', 'cause', 'voters', 'got_in'),
    }));
  const meanwhile = truth.incidents.map((incident, at) => ({
    about: `${keyOf(incident)}, while it lasted`,
    want: { isOpen: true, isOnHelpDesk: true },
    got: {
      isOpen: alarms[at].open.map(keyOf).includes(keyOf(incident)),
      isOnHelpDesk: alarms[at].banner.includes(incident.ca),
    },
  }));
  return [...meanwhile, ...compare(afterwards, said)];
}

function checkLockedOut(truth, list) {
  return compare(
    lockedOut(truth.attempts).map((last) => ({
      key: last.voter,
      about: nameOf(last),
      want: reasonOf(last),
    })),
    list.map(({ name, subject, verdict, cause }) => ({
      key: /\d{8}R/.exec(subject)?.[0] ?? name,
      got: { verdict, cause: cause || null },
    })),
  );
}

function checkVoterPages(truth, { voterPages }) {
  const voters = byVoter(truth.attempts);
  return callersOf(truth).map((voter) => ({
    about: `the page of ${voters.get(voter)[0].kind} ${voter}`,
    want: voters.get(voter).map(({ verdict, cause }) => ({
      outcome: verdict ?? 'logged-in',
      cause,
    })),
    got: voterPages[voter],
  }));
}

/** The events that the stopped broker never got. */
const lostIdsOf = ({ attempts }) =>
  attempts.filter(({ isLost }) => isLost).flatMap(idsOf);

const byField = (want, got = {}) =>
  Object.keys(want).map((about) => ({
    about,
    want: want[about],
    got: got[about],
  }));

function checkOutage(truth, { repairs: { outage } = {} }) {
  const keys = lostIdsOf(truth).map((id) =>
    id.replace('recovered-', 'missing '),
  );
  return [
    ...byField({ wasNoticed: true, addedAgain: 0 }, outage),
    ...compare(
      keys.map((key) => ({ key, about: key, want: 'listed' })),
      (outage?.listed ?? []).map((key) => ({ key, got: 'listed' })),
    ),
  ];
}

function checkEnd(truth, { repairs: { end } = {} }) {
  const want = {
    comparison: 'agree',
    isScheduledAsFar: true,
    verify: { ok: true, gaps: [], restores: 1 },
    recoveredRows: lostIdsOf(truth).length,
    failedChecks: [],
  };
  return byField(want, end);
}

/** A line with nothing to compare has shown nothing, and so is not right. */
export function toLine(name, checks) {
  const mistakes = checks.filter(
    ({ want, got }) => !isDeepStrictEqual(want, got),
  );
  const total = checks.length;
  return { name, total, mistakes, isRight: total > 0 && mistakes.length === 0 };
}

export function score(truth, seen) {
  return Object.entries({
    'Logins as planned': checkLogins(truth),
    Rows: checkRows(truth, seen),
    Verdicts: checkAttempts(truth, seen.attempts, 'verdict'),
    Causes: checkCauses(truth, seen),
    'Not wrongly certain': checkCertainty(truth, seen),
    Incidents: checkIncidents(truth, seen),
    'Locked out': checkLockedOut(truth, seen.lockedOut),
    'Help desk: call list': checkLockedOut(truth, seen.callList),
    'Help desk: voters': checkVoterPages(truth, seen),
    'Help desk: sign-in': Object.entries(seen.staff ?? {}).map(
      ([about, got]) => ({ about, want: 'ok', got }),
    ),
    "The broker's outage": checkOutage(truth, seen),
    'The restore': byField(
      { wasNoticed: true, isMended: true, isProven: true },
      seen.repairs?.restore,
    ),
    'The end of the day': checkEnd(truth, seen),
  }).map(([name, checks]) => toLine(name, checks));
}

function formatLine({ name, total, mistakes, isRight }) {
  const hidden = mistakes.length - SHOWN_MISTAKES;
  return [
    `${isRight ? 'ok   ' : 'WRONG'} ${name.padEnd(21)} ${total - mistakes.length} of ${total}`,
    ...mistakes
      .slice(0, SHOWN_MISTAKES)
      .map(
        ({ about, want, got }) =>
          `        ${about}: ${JSON.stringify(got)}, and not ${JSON.stringify(want)}`,
      ),
    ...(hidden > 0 ? [`        and ${hidden} more`] : []),
  ];
}

export function formatScoreboard(lines) {
  return lines.flatMap(formatLine).join('\n');
}
