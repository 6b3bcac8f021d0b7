import { at, FAULTS, generateDay, MINUTE } from './days.ts';
import { Feed } from './feed.ts';

// INCIDENT_SEEDS=100 plays more days.
const SEEDS = Array.from(
  { length: Number(process.env.INCIDENT_SEEDS ?? 4) },
  (_, n) => n + 1,
);
const LENGTH = 120 * MINUTE;

const refused = (cause) => ({ outcome: 'chain-not-trusted', cause });
const fault = (from, minutes, hits, ca, reason) => ({
  from: at(from / 60),
  to: at((from + minutes) / 60),
  hits,
  expected: { ca, reason, ending: 'recovered' },
});
const crl = (from, minutes, ca = 'AC Ejemplo') =>
  fault(from, minutes, FAULTS.staleCrl(ca), ca, refused('crl-out-of-date'));
const missingCa = (from, minutes, ca = 'AC Ejemplo') =>
  fault(from, minutes, FAULTS.missingCa(ca), ca, refused(null));
const roll = (from, minutes) =>
  fault(from, minutes, FAULTS.halfRoll, null, {
    outcome: 'voter-not-registered',
    cause: null,
  });

// Keycloak meets a certificate's fault before the roll's.
const DAYS = {
  'a stale CRL, and then half the roll': () => [crl(30, 20), roll(40, 50)],
  'a stale CRL within a missing roll': () => [crl(50, 20), roll(30, 60)],
  'both from the same minute': () => [crl(30, 20, 'AC Grande'), roll(30, 50)],
  'a missing CA with no log, and half the roll': () => [
    missingCa(30, 30),
    roll(40, 50),
  ],
  'the CRLs of two CAs': () => [crl(30, 30, 'AC Grande'), crl(45, 30)],
};

describe.each(Object.keys(DAYS))('%s', (name) => {
  it.each(SEEDS)(
    'are two incidents, each with its own voters and end (%i)',
    (seed) => {
      const faults = DAYS[name]();
      const attempts = generateDay({
        voters: 2400,
        length: LENGTH,
        seed,
        faults,
      });
      const feed = new Feed(attempts);
      const { incidents } = feed.at(at(0) + LENGTH + 20_000);
      feed.database.close();
      expect(incidents).toHaveLength(faults.length);
      for (const { from, to, expected } of faults) {
        const incident = incidents.find(({ ca }) => ca === expected.ca);
        expect(incident).toMatchObject(expected);
        // A voter who meets the same refusal by chance cannot be told from the others.
        const alike = attempts.filter(
          ({ time, ca, outcome, cause = null }) =>
            time >= from &&
            time < to &&
            (expected.ca ?? ca) === ca &&
            outcome === expected.reason.outcome &&
            cause === expected.reason.cause,
        );
        const voters = new Set(alike.map(({ voter }) => voter)).size;
        expect(Math.abs(incident.voters / voters - 1)).toBeLessThan(0.05);
        expect(Math.abs(incident.attempts / alike.length - 1)).toBeLessThan(
          0.05,
        );
        expect(Math.abs(incident.end - to)).toBeLessThan(2 * MINUTE);
      }
    },
  );
});
