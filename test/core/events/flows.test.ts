import { correlate } from '../../../index.ts';
import { formatBody } from '../../../core/events/body.ts';
import { advance, emptyState } from '../../../core/events/correlator.ts';
import { explain, explainFailures } from '../../../core/events/explain.ts';
import {
  failureOfInput,
  failureOfKeycloakEvent,
} from '../../../core/events/failure.ts';
import { parseQueueMessage } from '../../../core/events/queue-message.ts';
import {
  asRushTruth,
  rushEvents,
  rushTruth,
  stockAttempt,
  stockAttempts,
} from '../../support/stock.ts';

const withEvents = stockAttempts.filter(
  ({ verdict, events }) => verdict && events.length > 0,
);
const allEvents = stockAttempts.flatMap(({ events }) => events);
const expected = withEvents.map(({ verdict, events }) => ({
  verdict,
  events: events.map(({ id }) => id),
}));
const brief = ({ verdict, events }) => ({ verdict, events });
const later = (events, ms) =>
  events.map((event) => ({
    ...event,
    id: `${event.id}+${ms}`,
    time: event.time + ms,
  }));

/** What Sequent's listener sends of an event, with or without its classifier. */
function asSequentSends(event, classified) {
  const { details, error, userId } = event;
  const subjectDn = details.x509_cert_subject_distinguished_name ?? 'none';
  const issuerCn = subjectDn === 'none' ? 'none' : 'AC Prueba';
  const certificate = classified ? { subjectDn, issuerCn } : undefined;
  const body = formatBody({ error, certificate });
  return failureOfInput(
    {
      message_type: event.type,
      body,
      user_id: userId,
      username: details.username,
    },
    { id: event.id, receivedAt: event.time + 3 },
  );
}

describe("a stock Keycloak's events", () => {
  it('give each attempt its verdict, in all four flows', () => {
    expect(correlate(allEvents.toReversed()).map(brief)).toEqual(expected);
  });

  it('give them with eight logins at a time', () => {
    expect(
      asRushTruth(correlate(rushEvents), (one) => one.voter_cert_subject_dn),
    ).toEqual(rushTruth.map((one) => ({ ...one, cause: null })));
  });

  it('give them in the live correlator, one event at a time', () => {
    const times = { windowMs: 5000, memoryMs: 60_000 };
    let state = emptyState();
    const found = [];
    for (const event of [
      ...allEvents,
      { time: allEvents.at(-1).time + 5000 },
    ]) {
      const failure = failureOfKeycloakEvent(event, undefined);
      const next = advance(state, failure ? [failure] : [], event.time, times);
      state = next.state;
      found.push(...next.ready);
    }
    found.sort(([a], [b]) => a.at - b.at);
    expect(found.map(explain).map(brief)).toEqual(expected);
  });

  it('say what would settle a verdict that is only likely', () => {
    expect(correlate(stockAttempt('only/crl/expired').events)).toMatchObject([
      {
        certainty: 'likely',
        cause: null,
        would_settle: expect.stringContaining('server log'),
      },
    ]);
    expect(correlate(stockAttempt('only/crl/unknown').events)).toMatchObject([
      { certainty: 'certain', next_step_by: 'help-desk', would_settle: null },
    ]);
  });

  it.each(withEvents.map(({ name }) => name))(
    "count a browser's retry of %s",
    (name) => {
      const { events, verdict } = stockAttempt(name);
      const found = correlate([...events, ...later(events, 2000)]);
      expect(found.map((one) => [one.verdict, one.events.length])).toEqual([
        [verdict, events.length],
        [verdict, events.length],
      ]);
    },
  );

  it('are not certain of a double click on a refused certificate', () => {
    const { events } = stockAttempt('only/crl/expired');
    expect(correlate([...events, ...later(events, 90)])).toMatchObject([
      { certainty: 'likely' },
    ]);
  });

  it('are never wrong and certain when one event of a pair is lost', () => {
    for (const { name, verdict, events } of withEvents) {
      for (const event of events) {
        const [found] = correlate([event]);
        const isFalse =
          found.certainty === 'certain' && found.verdict !== verdict;
        expect([name, isFalse]).toEqual([name, false]);
      }
    }
  });
});

describe("Sequent's messages of the same attempts", () => {
  it.each([true, false])(
    'are never wrong and certain (classifier: %s)',
    (classified) => {
      const verdictOf = new Map(
        expected.flatMap(({ verdict, events }) =>
          events.map((id) => [id, verdict]),
        ),
      );
      const found = explainFailures(
        allEvents.flatMap((event) => asSequentSends(event, classified) ?? []),
      );
      const certain = found.filter(({ certainty }) => certainty === 'certain');
      expect(certain.length).toBeGreaterThan(5);
      expect(
        certain.filter(
          ({ verdict, events }) => verdict !== verdictOf.get(events[0]),
        ),
      ).toEqual([]);
    },
  );

  it('give each attempt one verdict, and miss only what they cannot show', () => {
    const missed = withEvents.filter(({ verdict, events }) => {
      const found = explainFailures(
        events.map((event) => asSequentSends(event, true)),
      );
      expect(found).toHaveLength(1);
      return found[0].verdict !== verdict;
    });
    expect(missed.map(({ name }) => name)).toEqual([
      'grant/crl/None',
      'deny/attr2/dup',
    ]);
  });

  it.each(['deny/crl/disabled', 'only/crl/unknown'])(
    'pair %s by name without the classifier',
    (name) => {
      const { events, verdict } = stockAttempt(name);
      const failures = events.map((event) => asSequentSends(event, false));
      expect(explainFailures(failures)).toMatchObject([{ verdict }]);
    },
  );
});

describe("a raw event's time", () => {
  const at = (time) => ({
    id: 'a',
    type: 'LOGIN',
    realmName: 'tenant-a-event-b',
    time,
  });
  it.each([
    [1772442007, 'seems to be in seconds'],
    [1772442007.25, 'seems to be in seconds'],
    [1772442007e6, 'seems to be in microseconds'],
    [1772442007e9, 'seems to be in nanoseconds'],
    [1772442007000.5, 'is not a whole number'],
    [-1, 'is not between the years'],
    [9e12, 'is not between the years'],
  ])('of %d %s', (time, problem) => {
    expect(() => parseQueueMessage(JSON.stringify(at(time)))).toThrow(problem);
    expect(() => correlate([at(time)])).toThrow(problem);
  });

  it('of 0 can be paired, but makes no row', () => {
    expect(correlate([{ ...at(0), type: 'LOGIN_ERROR' }])).toHaveLength(1);
    expect(() => parseQueueMessage(JSON.stringify(at(0)))).toThrow(
      'is not between the years',
    );
  });
});
