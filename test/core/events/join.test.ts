import { failureOfKeycloakEvent } from '../../../core/events/failure.ts';
import { joinLogged } from '../../../core/events/join.ts';
import { LogMerger } from '../../../core/events/merge-log.ts';
import { toJoinRecord } from '../../../core/events/join-record.ts';
import { certificateOf } from '../../support/events.ts';
import {
  loggedAt,
  readLog,
  stockAttempt,
  stockAttempts,
  stockFailures,
} from '../../support/stock.ts';

describe('a stored verdict and a logged failure', () => {
  const denial = (more = {}) => ({
    at: 10_000,
    error: 'access_denied',
    certificate: certificateOf('Peña'),
    ...more,
  });

  it.each([
    ['join within the window', { at: 5000 }, 1],
    ['stay apart when the line is later than that', { at: 15_001 }, 0],
    [
      'join when the log lacks a UTF-8 locale',
      { certificate: certificateOf('Pe?a') },
      1,
    ],
    [
      'stay apart for another subject',
      { certificate: certificateOf('Peñe') },
      0,
    ],
    [
      'stay apart for another CA',
      { certificate: certificateOf('Peña', 'B') },
      0,
    ],
    ['stay apart for another error', { error: 'user_not_found' }, 0],
    ['stay apart for another user', { userId: 'u' }, 0],
    [
      'stay apart when the log has no certificate',
      { certificate: undefined },
      0,
    ],
    ['join by subject without an event line', { error: undefined }, 1],
    [
      'stay apart with neither',
      { error: undefined, certificate: undefined },
      0,
    ],
  ])('%s', (_, logged, joined) => {
    expect(joinLogged([denial()], [denial(logged)]).size).toBe(joined);
  });

  const HOUR = 3600;
  // Times in seconds. A line is its time and its cause; "-" is an attempt without one.
  // prettier-ignore
  it.each([
    ['retries', [0, 1, 2], '0a 1a 2a', 'aaa'],
    ['retries across a repair', [0.4, 1.4, 2.4], '0a 1a 2b', 'aab'],
    ['a retry whose line has not come', [0.4, 1.4, 2.4], '0a 1b', 'ab-'],
    ['a retry whose event has not come', [0.4], '0a 1a', 'a'],
    ['a choice between causes', [0.5], '0a 1b', '-'],
    ['a backlog', [600, 600, 600.1], '0a 2b 300c', 'abc'],
    ['a backlog that ends at the last retry', [60, 60], '0a 60b', 'ab'],
    ['a backlog just beyond the window', [6, 8, 10], '0a 2b 4c', 'abc'],
    ['a backlog as long as the pause between retries', [2, 4, 6], '0a 2b 4c', 'abc'],
    ['a backlog that starts between two tries', [0, 30], '0a 2b', 'ab'],
    ['a backlog that lost one of two different tries', [600], '0a 1b', '-'],
    ['a backlog after a lost event', [600], '0a 300b', 'b'],
    ['a lost event, a login and a missing line', [100, 200], '0a 100b', 'b-'],
    ['a line of last week', [7 * 24 * HOUR], '0a', '-'],
    ['a log ahead of UTC', [0, 2, 5000], `${HOUR}a ${HOUR + 2}b ${HOUR + 5000}c`, 'abc'],
    ['a log behind UTC', [3.5 * HOUR, 3.5 * HOUR + 2], '0a 2b', 'ab'],
  ])('join in order in %s', (_, times, lines, expected) => {
    expect(causesOf(times, lines)).toBe(expected);
  });

  it.each([
    ['the same cause', [0, 1], '0a 1a', 'aa'],
    ['different causes', [0, 1], '0a 1b', '--'],
    ['a line too few', [0, 1], '0a', '--'],
    ['a backlog', [600], '0a', '-'],
    ['another zone', [0], `${HOUR}a`, '-'],
  ])(
    'join nameless voters only beyond doubt: %s',
    (_, times, lines, expected) => {
      const certificate = { subjectDn: 'none', issuerCn: 'none' };
      expect(causesOf(times, lines, { certificate })).toBe(expected);
    },
  );

  it("allow for no backlog where an event has Keycloak's own time", () => {
    expect(causesOf([600], '0a', { ownTime: true })).toBe('-');
  });

  function causesOf(times, lines, more) {
    const attempts = times.map((time) => denial({ at: 1000 * time, ...more }));
    const joined = joinLogged(
      attempts,
      lines.split(' ').map((line) =>
        denial({
          at: 1000 * parseFloat(line),
          outcome: line.at(-1),
          ...more,
        }),
      ),
    );
    return attempts.map((one) => joined.get(one)?.outcome ?? '-').join('');
  }

  it('join on the event line, when the voter was also refused without one', () => {
    const logged = [denial({ error: undefined }), denial()];
    expect([...joinLogged([denial()], logged).values()]).toEqual([logged[1]]);
  });

  it("join on what a stock Keycloak's verdict keeps", () => {
    const { events, serverLog } = stockAttempt('only/crl/expired');
    const { at, error, certificate } = failureOfKeycloakEvent(
      events[0],
      undefined,
    );
    expect(
      joinLogged(
        [{ at, error, certificate }],
        readLog(serverLog).map(toJoinRecord),
      ).size,
    ).toBe(1);
  });
});

describe('events merged with a log', () => {
  function merge(events, ...logs) {
    const merger = new LogMerger(
      events.flatMap((event) => failureOfKeycloakEvent(event, undefined) ?? []),
      5000,
    );
    const found = logs.flatMap((lines, file) =>
      readLog(lines).flatMap((failure) => merger.add({ failure, file })),
    );
    return { found: [...found, ...merger.finish()], merger };
  }
  const [expired] = stockAttempt('only/crl/expired').events;
  const expiredAt = (id, clock) => ({
    ...expired,
    id,
    time: Date.parse(`2026-12-21T${clock}Z`),
  });

  it('give each failure once, also those without an event', () => {
    const events = stockAttempts.flatMap((attempt) => attempt.events);
    const { found, merger } = merge(
      [...events, ...events],
      stockAttempts.flatMap(({ serverLog }) => serverLog),
    );
    expect(merger.ambiguous).toBe(0);
    expect(found).toMatchObject(
      stockFailures.map(({ verdict, cause, events }) => ({
        verdict,
        cause,
        certainty: 'certain',
        events: events.map(({ id }) => id),
      })),
    );
  });

  it('tell two quick retries apart, which events alone take for one attempt', () => {
    const { found } = merge(
      [expiredAt('a', '10:00:00.000'), expiredAt('b', '10:00:00.400')],
      [
        ...loggedAt('only/crl/expired', '10:00:00,005'),
        ...loggedAt('only/crl/expired', '10:00:00,405'),
      ],
    );
    expect(found).toMatchObject([
      { events: ['a'], cause: 'expired' },
      { events: ['b'], cause: 'expired' },
    ]);
  });

  it('give one line to the closer of two retries', () => {
    const { found } = merge(
      [expiredAt('a', '10:00:00.000'), expiredAt('b', '10:00:02.000')],
      loggedAt('only/crl/expired', '10:00:00,700'),
    );
    expect(found).toMatchObject([
      { events: ['a'], cause: 'expired', certainty: 'certain' },
      { events: ['b'], cause: null, certainty: 'likely' },
    ]);
  });

  it('join neither of two different lines that fit one event', () => {
    const { found, merger } = merge(
      [expiredAt('a', '10:00:01.000')],
      loggedAt('only/crl/expired', '10:00:00,000'),
      loggedAt('only/crl/expired', '10:00:02,000').map((line) =>
        line.replace('CertificateExpired', 'CertificateNotYetValid'),
      ),
    );
    expect(found.map(({ events }) => events)).toEqual([[], ['a'], []]);
    expect(merger.ambiguous).toBe(2);
  });

  it.each([0, 1])(
    'keep a pair whole when the log has only its line %d',
    (n) => {
      const { events, serverLog } = stockAttempt('deny/crl/unknown');
      expect(merge(events, [serverLog[n]]).found).toMatchObject([
        { verdict: 'voter-not-registered', events: events.map(({ id }) => id) },
      ]);
    },
  );

  it('count a failure once when two logs overlap', () => {
    const { events, serverLog } = stockAttempt('deny/crl/revoked');
    expect(merge(events, serverLog, serverLog).found).toHaveLength(1);
    expect(merge([], serverLog, serverLog).found).toHaveLength(1);
  });
});
