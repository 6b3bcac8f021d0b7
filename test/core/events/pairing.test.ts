import * as fc from 'fast-check';
import { correlate } from '../../../index.ts';
import { formatBody, parseBody } from '../../../core/events/body.ts';
import {
  advance,
  emptyState,
  nextDeadline,
} from '../../../core/events/correlator.ts';
import { explainFailures } from '../../../core/events/explain.ts';
import { failureOfInput } from '../../../core/events/failure.ts';
import { certificateFieldsOf } from '../../../core/events/keycloak-event.ts';
import { pairFailures } from '../../../core/events/pairing.ts';
import { judge } from '../../../core/events/verdicts.ts';
import { certificateOf } from '../../support/events.ts';
import { expectedVerdicts, keycloakEvents } from '../../support/keycloak.ts';

const TIMES = { windowMs: 5000, memoryMs: 3_600_000 };
const NONE = { subjectDn: 'none', issuerCn: 'none' };
const ANA = certificateOf('Ana');

const sorted = (items) => items.map((item) => JSON.stringify(item)).sort();
const brief = ({ verdict, events }) => ({ verdict, events });
const idsOf = (attempt) => attempt.map(({ id }) => id);
const event = (id, at, error, more = {}) => ({
  id,
  at,
  error,
  certificate: ANA,
  ...more,
});

describe("a real Keycloak's attempts", () => {
  it('get their verdicts in any order, however often they come', async () => {
    const twice = [...keycloakEvents, ...keycloakEvents];
    await fc.assert(
      fc.property(
        fc.shuffledSubarray(twice, { minLength: twice.length }),
        (all) => {
          expect(sorted(correlate(all).map(brief))).toEqual(
            sorted(expectedVerdicts),
          );
        },
      ),
      { seed: 1, numRuns: 50 },
    );
  });

  it("pair as Sequent's messages too, without time or code_id", () => {
    const failures = keycloakEvents.flatMap((raw) => {
      const body = formatBody({
        error: raw.error,
        certificate: certificateFieldsOf(raw),
      });
      const arrival = { id: raw.id, receivedAt: raw.time + 3 };
      return failureOfInput({ message_type: raw.type, body }, arrival) ?? [];
    });
    // Such a message cannot show that no chain check ran.
    const expected = expectedVerdicts.map(({ verdict, events }) => ({
      verdict: verdict.replace('ca-not-routed', 'chain-not-trusted'),
      events,
    }));
    expect(sorted(explainFailures(failures).map(brief))).toEqual(
      sorted(expected),
    );
  });
});

describe('verdicts', () => {
  const fields = 'voter_cert_subject_dn=CN=Ana ca_cert_issuer_cn=CA';
  it.each([
    [`user_temporarily_disabled ${fields}`, 'voter-disabled', 'certain'],
    [`invalid_user_credentials ${fields}`, 'chain-not-trusted', 'likely'],
    [
      formatBody({ error: 'invalid_user_credentials', certificate: NONE }),
      'no-certificate',
      'likely',
    ],
    ['expired_code', 'other', 'certain'],
    ['null', 'other', 'certain'],
    [`access_denied deny-type=none ${fields}`, 'ca-not-routed', 'likely'],
    [
      `access_denied deny-type=access-denied ${fields}`,
      'chain-not-trusted',
      'likely',
    ],
    [
      `access_denied deny-type=user-not-found ${fields}`,
      'voter-not-registered',
      'likely',
    ],
  ])('%s is %s (%s)', (body, verdict, certainty) => {
    const failure = failureOfInput(
      { message_type: 'LOGIN_ERROR', body },
      { id: 'a', receivedAt: 0 },
    );
    expect(judge([failure])).toEqual({ verdict, certainty });
  });
});

describe('a cause and a denial', () => {
  const own = { ownTime: true };
  it.each([
    ['pair at the edge of the window', {}, { at: 15_000 }, 1],
    ['pair across a slow page', {}, { at: 18_000 }, 1],
    ['stay apart past that', {}, { at: 25_001 }, 2],
    [
      'pair past it if the queue held one up',
      {},
      { at: 99_000, delayed: true },
      1,
    ],
    ['pair when they arrive reversed', {}, { at: 9_990 }, 1],
    [
      "stay apart if Keycloak's clock puts the denial first",
      own,
      { ...own, at: 9_990 },
      2,
    ],
    ['pair within one millisecond', own, { ...own, at: 10_000 }, 1],
    [
      'stay apart under different CAs',
      {},
      { certificate: certificateOf('Ana', 'B') },
      2,
    ],
    ['stay apart in different browsers', { codeId: 'a' }, { codeId: 'b' }, 2],
    ['stay apart in different realms', { realm: 'a' }, { realm: 'b' }, 2],
    ['stay apart on "none"', { certificate: NONE }, { certificate: NONE }, 2],
    [
      'stay apart if the deny-type disagrees',
      {},
      { denyType: 'access-denied' },
      2,
    ],
  ])('%s', (_, cause, denial, attempts) => {
    expect(
      pairFailures([
        event('d', 10_020, 'access_denied', denial),
        event('c', 10_000, 'user_not_found', cause),
      ]),
    ).toHaveLength(attempts);
  });
});

describe('the correlator', () => {
  const KINDS = [
    ['user_not_found', 'access_denied'],
    ['user_disabled', 'access_denied'],
    ['access_denied'],
  ];
  /** Voters who interleave, retry quickly, share a DN, or have no certificate. */
  const scenario = fc
    .tuple(
      fc.boolean(),
      fc.array(
        fc.record({
          kind: fc.constantFrom(...KINDS),
          start: fc.nat(3000),
          tries: fc.array(fc.integer({ min: 11, max: 125 }), {
            minLength: 1,
            maxLength: 3,
          }),
          hasCertificate: fc.boolean(),
        }),
        { minLength: 1, maxLength: 12 },
      ),
    )
    .map(([ownTime, voters]) =>
      voters.flatMap(({ kind, start, tries, hasCertificate }, voter) =>
        tries.map((gap, round) =>
          (hasCertificate ? kind : ['access_denied']).map((error, step) => ({
            id: `${voter}.${round}.${step}`,
            at: start + 500 * round + gap * step,
            ownTime: ownTime || undefined,
            error,
            certificate: hasCertificate
              ? certificateOf(`Voter ${voter >> 1}`, `CA ${voter & 1}`)
              : NONE,
          })),
        ),
      ),
    );

  it.each([
    [{}, 250],
    [{ delayed: true }, 2000],
    [{ delayed: true, ownTime: true }, 250],
  ])('judges a pair of %j at once if it is up to %i ms apart', (more, gap) => {
    const readyAt = (at) => {
      const pair = [
        event('c', 0, 'user_not_found', more),
        event('d', at, 'access_denied', more),
      ];
      return advance(emptyState(), pair, 0, TIMES).ready.map(idsOf);
    };
    expect([readyAt(gap), readyAt(gap + 1)]).toEqual([[['c', 'd']], []]);
  });

  /** Runs timed signals, restoring the state from JSON at each step. */
  function run(signals) {
    let state = emptyState();
    let now = 0;
    const verdicts = new Map();
    const step = (failures) => {
      const next = advance(
        JSON.parse(JSON.stringify(state)),
        failures,
        now,
        TIMES,
      );
      state = next.state;
      for (const attempt of next.ready) {
        for (const { id } of attempt) {
          // Only a pair may replace a verdict, and only a lone one.
          expect(verdicts.get(id)?.length ?? 0).toBeLessThan(attempt.length);
          verdicts.set(id, attempt);
        }
      }
    };
    const tickUntil = (time) => {
      for (let due; (due = nextDeadline(state, now, TIMES)) <= time;) {
        now = due;
        step([]);
      }
    };
    for (const { at, failures } of signals.toSorted((a, b) => a.at - b.at)) {
      tickUntil(at);
      now = at;
      step(failures);
    }
    tickUntil(Infinity);
    return [...new Set(verdicts.values())];
  }

  const signalsFor = (attempts, delays) =>
    attempts.flat().flatMap((failure, index) =>
      delays[index % delays.length].map((delay) => ({
        at: failure.at + delay,
        failures: [failure],
      })),
    );
  const delaysUpTo = (max) =>
    fc.array(fc.array(fc.nat(max), { minLength: 1, maxLength: 2 }), {
      minLength: 1,
    });

  it('finds the true attempts when signals are reordered and repeated', async () => {
    await fc.assert(
      fc.property(scenario, delaysUpTo(3000), (attempts, delays) => {
        expect(sorted(run(signalsFor(attempts, delays)).map(idsOf))).toEqual(
          sorted(attempts.map(idsOf)),
        );
      }),
      { seed: 2, numRuns: 400 },
    );
  });

  it('corrects a lone verdict when the partner comes minutes later', async () => {
    const firstTries = scenario.map((attempts) =>
      attempts.filter(([{ id }]) => id.endsWith('.0.0')),
    );
    await fc.assert(
      fc.property(firstTries, delaysUpTo(600_000), (attempts, delays) => {
        expect(sorted(run(signalsFor(attempts, delays)).map(idsOf))).toEqual(
          sorted(attempts.map(idsOf)),
        );
      }),
      { seed: 3, numRuns: 300 },
    );
  });

  it('puts each event in exactly one attempt, whatever the delays', async () => {
    await fc.assert(
      fc.property(scenario, delaysUpTo(600_000), (attempts, delays) => {
        expect(run(signalsFor(attempts, delays)).flatMap(idsOf).sort()).toEqual(
          attempts.flatMap(idsOf).sort(),
        );
      }),
      { seed: 4, numRuns: 200 },
    );
  });

  it.each([
    [100_000, 'many voters', (n) => certificateOf(`Voter ${n}`)],
    [20_000, 'one certificate', () => ANA],
  ])('stays bounded under %d failures of %s', (count, _, certificateFor) => {
    let state = emptyState();
    let judged = 0;
    for (let first = 0; first < count; first += 2000) {
      const failures = Array.from({ length: 2000 }, (_, n) =>
        event(`e${first + n}`, 0, 'access_denied', {
          certificate: certificateFor(first + n),
        }),
      );
      const next = advance(state, failures, 0, TIMES);
      state = next.state;
      judged += next.ready.length;
      expect(JSON.stringify(state).length).toBeLessThan(650_000);
    }
    expect(judged + state.open.length).toBe(count);
  });
});

describe('a body', () => {
  it('gives its fields back, whatever the subject holds', async () => {
    const subjectDn = fc
      .array(
        fc.oneof(
          fc.string({ unit: 'binary' }),
          fc.constantFrom(
            ' ca_cert_issuer_cn=X',
            ' voter_cert_subject_dn=',
            ' deny-type=none ',
            '\n',
          ),
        ),
      )
      .map((parts) => parts.join(''));
    const body = fc.record({
      error: fc.constantFrom(undefined, 'access_denied'),
      certificate: fc.record({
        subjectDn,
        issuerCn: fc.stringMatching(/^[^=]*$/),
      }),
    });
    await fc.assert(
      fc.property(body, (fields) => {
        expect(parseBody(formatBody(fields))).toEqual(fields);
      }),
      { seed: 5, numRuns: 1000 },
    );
  });
});
