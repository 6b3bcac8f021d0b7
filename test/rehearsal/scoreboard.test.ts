import { score } from './scoreboard.ts';

const [ANA, BEA, EVA] = ['90000001R', '90000002R', '90000003R'];
const CA = 'AC Ejemplo';
const STALE = { verdict: 'chain-not-trusted', cause: 'crl-out-of-date' };
const UNREGISTERED = { verdict: 'voter-not-registered', cause: null };
const GOT_IN = { verdict: null, cause: null };
const at = (seconds) => new Date(Date.UTC(2026, 5, 1, 9, 0, seconds)).toJSON();

/** Ana meets a stale CRL and then gets in. Bea is not registered. Eva's login is lost. */
function rightDay() {
  const row = { type: 'T', body: 'b', user_id: 'u', username: 'n' };
  const attempt = (seconds, voter, reason, ids, isLost = false) => ({
    ...{ time: at(seconds), kind: 'some', voter, ...reason, isLost },
    errors: reason.verdict ? ids.map(() => 'error') : [],
    rows: ids.map(() => row),
    answer: {
      gotIn: !reason.verdict,
      events: ids.map((id) => ({
        id,
        isLost,
        error: reason.verdict && 'error',
      })),
    },
  });
  const incident = { kind: 'ca', ca: CA, cause: STALE.cause };
  const truth = {
    attempts: [
      attempt(0, ANA, STALE, ['a']),
      attempt(1, BEA, UNREGISTERED, ['b1', 'b2']),
      attempt(20, ANA, GOT_IN, ['c']),
      attempt(21, EVA, GOT_IN, ['recovered-d'], true),
    ],
    incidents: [incident],
  };
  const seen = {
    rows: ['a', 'b1', 'b2', 'c', 'recovered-d'].map((event_id) => ({
      ...row,
      event_id,
    })),
    attempts: [
      { events: ['a'], ...STALE, certainty: 'certain' },
      { events: ['b1', 'b2'], ...UNREGISTERED, certainty: 'certain' },
    ],
    alarms: [{ open: [incident], banner: `Every login from ${CA} has failed` }],
    incidents: [{ ...incident, open: false, voters: 1, got_in: 1 }],
    lockedOut: [{ subject: `CN=Bea - ${BEA}`, ...UNREGISTERED }],
    callList: [{ subject: `CN=Bea - ${BEA}`, ...UNREGISTERED, cause: '' }],
    repairs: {
      outage: { wasNoticed: true, listed: ['missing d'], addedAgain: 0 },
      restore: { wasNoticed: true, isMended: true, isProven: true },
      end: {
        comparison: 'agree',
        isScheduledAsFar: true,
        verify: { ok: true, gaps: [], restores: 1 },
        recoveredRows: 1,
        failedChecks: [],
      },
    },
    staff: { 'signs out': 'ok' },
    voterPages: {
      [ANA]: [
        { outcome: STALE.verdict, cause: STALE.cause },
        { outcome: 'logged-in', cause: null },
      ],
      [BEA]: [{ outcome: UNREGISTERED.verdict, cause: null }],
    },
  };
  return { truth, seen };
}

function wrongLines(change) {
  const { truth, seen } = rightDay();
  change(seen, truth);
  return score(truth, seen)
    .filter(({ isRight }) => !isRight)
    .map(({ name }) => name);
}

describe("the rehearsal's scoreboard", () => {
  it('passes a right day', () => {
    expect(wrongLines(() => {})).toEqual([]);
  });

  it('allows a silence where nobody logged in', () => {
    const silence = { kind: 'silence', start: at(20) };
    expect(wrongLines((seen) => seen.incidents.push(silence))).toEqual([]);
  });

  it('passes no line of a day on which nothing happened', () => {
    const { seen } = rightDay();
    for (const list of Object.keys(seen)) seen[list] = [];
    const lines = score({ attempts: [], incidents: [] }, seen);
    expect(lines.filter(({ isRight }) => isRight)).toEqual([]);
  });

  const CERTAIN = 'Not wrongly certain';
  it.each([
    [
      'a login that nginx stopped',
      (_, { attempts }) => (attempts[3].answer.gotIn = false),
      ['Logins as planned'],
    ],
    [
      'an event lost outside the outage',
      (_, { attempts }) => (attempts[0].answer.events[0].isLost = true),
      ['Logins as planned'],
    ],
    [
      'a lost event that is not listed',
      ({ repairs }) => repairs.outage.listed.pop(),
      ["The broker's outage"],
    ],
    [
      'a restore that passes',
      ({ repairs }) => (repairs.restore.wasNoticed = false),
      ['The restore'],
    ],
    [
      'a failing doctor',
      ({ repairs }) => repairs.end.failedChecks.push('gaps'),
      ['The end of the day'],
    ],
    [
      'a sign-out that fails',
      ({ staff }) => (staff['signs out'] = 'timeout'),
      ['Help desk: sign-in'],
    ],
    ['a missing row', ({ rows }) => rows.pop(), ['Rows']],
    ['a doubled row', ({ rows }) => rows.push(rows[0]), ['Rows']],
    ['a row of nobody', ({ rows }) => rows.push({ event_id: 'x' }), ['Rows']],
    ["another voter's name", ({ rows }) => (rows[0].username = 'x'), ['Rows']],
    ['a missing verdict', ({ attempts }) => attempts.pop(), ['Verdicts']],
    [
      'a doubled verdict',
      ({ attempts }) => attempts.push(attempts[1]),
      ['Verdicts'],
    ],
    [
      'a wrong verdict',
      ({ attempts }) => (attempts[1].verdict = 'other'),
      ['Verdicts', CERTAIN],
    ],
    [
      'a split pair',
      ({ attempts }) => attempts[1].events.pop(),
      ['Verdicts', CERTAIN],
    ],
    [
      'a missing cause',
      ({ attempts }) => (attempts[0].cause = null),
      ['Causes'],
    ],
    [
      'a wrong cause',
      ({ attempts }) => (attempts[0].cause = 'expired'),
      ['Causes', CERTAIN],
    ],
    [
      'a cause where there is none',
      ({ attempts }) => (attempts[1].cause = 'expired'),
      ['Causes', CERTAIN],
    ],
    ['no alarm', ({ alarms }) => (alarms[0].open = []), ['Incidents']],
    ['no red box', ({ alarms }) => (alarms[0].banner = ''), ['Incidents']],
    [
      'an incident that stays open',
      ({ incidents }) => (incidents[0].open = true),
      ['Incidents'],
    ],
    [
      'a false alarm',
      ({ incidents }) => incidents.push({ kind: 'surge' }),
      ['Incidents'],
    ],
    [
      'a silence while voters got in',
      ({ incidents }) => incidents.push({ kind: 'silence', start: at(0) }),
      ['Incidents'],
    ],
    ['a forgotten voter', ({ lockedOut }) => lockedOut.pop(), ['Locked out']],
    [
      'a listed voter who got in',
      ({ callList }) => callList.push({ subject: ANA, ...STALE }),
      ['Help desk: call list'],
    ],
    [
      "a login missing from a voter's page",
      ({ voterPages }) => voterPages[ANA].pop(),
      ['Help desk: voters'],
    ],
  ])('fails %s', (_, change, lines) => {
    expect(wrongLines(change)).toEqual(lines);
  });
});
