// Generates election days: twelve hours with a morning and an evening peak, in
// which a tenth of attempts fail anyway. Some voters try again after a failure.

export const OPENING = Date.UTC(2026, 5, 14, 8);
export const MINUTE = 60_000;
export const DAY = 720 * MINUTE;
export const at = (hours) => OPENING + hours * 60 * MINUTE;

const CAS = [
  ['AC Grande', 0.6],
  ['AC Ejemplo', 0.25],
  ['AC Menor', 0.05],
  [null, 0.1],
];

/** Mulberry32. */
function randomFrom(seed) {
  return () => {
    let t = (seed = (seed + 0x6d2b79f5) | 0);
    t = Math.imul(t ^ (t >>> 15), t | 1);
    t ^= t + Math.imul(t ^ (t >>> 7), t | 61);
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  };
}

function pick(choices, chance) {
  return (choices.find(([, share]) => (chance -= share) < 0) ?? choices[0])[0];
}

const refused = (cause) => ({ outcome: 'chain-not-trusted', cause });
const UNREGISTERED = { outcome: 'voter-not-registered' };
const NAMELESS = { outcome: 'no-certificate', voter: null, ca: null };
const USUAL_FAILURES = [
  [refused('expired'), 0.3],
  [refused(), 0.15],
  [UNREGISTERED, 0.3],
  [NAMELESS, 0.25],
];

/** Each says what becomes of an attempt while it lasts: null if it never arrives. */
export const FAULTS = {
  staleCrl: (ca) => (attempt) =>
    attempt.ca === ca ? refused('crl-out-of-date') : undefined,
  missingCa: (ca) => (attempt) => (attempt.ca === ca ? refused() : undefined),
  halfRoll: ({ voter, ca }) =>
    voter % 2
      ? { ...UNREGISTERED, username: ca ? null : `voter${voter}` }
      : undefined,
  lostHeader: ({ ca }) => (ca ? NAMELESS : undefined),
  outage: () => null,
};

/**
 * Returns the attempts in order. Each of `faults` ({ from, to, hits }) gets
 * `tenth`, the time of its tenth voter, and `voters`. Where faults overlap, the
 * first that hits an attempt takes it.
 */
export function generateDay({
  voters,
  seed,
  faults = [],
  retries = [],
  length = DAY,
}) {
  const random = randomFrom(seed);
  const arrivals = [];
  for (let voter = 1; voter <= voters;) {
    const part = random();
    if (random() > 0.65 + 0.35 * Math.sin(part * 3.4 * Math.PI)) continue;
    const ca = pick(CAS, random());
    arrivals.push({
      time: OPENING + Math.floor(part * length),
      voter: voter++,
      ca,
    });
  }
  const attempts = [];
  const victims = faults.map(() => new Map());
  for (const arrival of arrivals) {
    const which = faults.findIndex(
      ({ from, to, hits }) =>
        arrival.time >= from &&
        arrival.time < to &&
        hits(arrival) !== undefined,
    );
    let result = faults[which]?.hits(arrival);
    const first = victims[which]?.get(arrival.voter) ?? Infinity;
    victims[which]?.set(arrival.voter, Math.min(first, arrival.time));
    if (result === null) continue;
    if (!result && random() < 0.1) {
      result = arrival.ca
        ? pick(USUAL_FAILURES, random())
        : { outcome: 'wrong-password' };
    }
    attempts.push({ ...arrival, outcome: 'logged-in', ...result });
    const again = arrival.time + 10_000 + Math.floor(random() * 2 * MINUTE);
    if (result && random() < 0.4 && again < OPENING + length) {
      arrivals.push({ ...arrival, time: again });
    }
  }
  for (const [index, { from, everyMs, isNameless }] of retries.entries()) {
    const attempt = isNameless
      ? NAMELESS
      : { ...refused(), voter: voters + index + 1, ca: 'AC Menor' };
    for (let n = 0; n < 500; n++) {
      attempts.push({ ...attempt, time: from + n * everyMs });
    }
  }
  for (const [index, fault] of faults.entries()) {
    fault.tenth = [...victims[index].values()].sort((a, b) => a - b)[9];
    fault.voters = victims[index].size;
  }
  return attempts.sort((a, b) => a.time - b.time);
}
