import { at, DAY, FAULTS, generateDay, MINUTE, OPENING } from './days.ts';
import { Feed } from './feed.ts';

const SMALL = 2_000;
// INCIDENT_DAYS_VOTERS=500000 runs a large day at full size, for some minutes.
const LARGE = Number(process.env.INCIDENT_DAYS_VOTERS ?? 20_000);
const TIMEOUT_MS = 120_000 + 2 * LARGE;

const plant = (from, hours, hits, expected) => ({
  from: at(from),
  to: at(from + hours),
  hits,
  expected,
});
const because = (outcome, cause = null) => ({ reason: { outcome, cause } });
const retries = [
  { from: at(0.5), everyMs: 2_000 },
  { from: at(10.5), everyMs: 2_000, isNameless: true },
];
const failures = () => [
  plant(1, 1, FAULTS.staleCrl('AC Ejemplo'), {
    kind: 'ca',
    ca: 'AC Ejemplo',
    ...because('chain-not-trusted', 'crl-out-of-date'),
  }),
  plant(3, 1.5, FAULTS.halfRoll, {
    kind: 'surge',
    ...because('voter-not-registered'),
  }),
  plant(7, 0.5, FAULTS.missingCa('AC Grande'), {
    kind: 'ca',
    ca: 'AC Grande',
    ...because('chain-not-trusted'),
  }),
  plant(8, 0.5, FAULTS.lostHeader, {
    kind: 'surge',
    ...because('no-certificate'),
  }),
];

/** Looks every ten minutes, and a minute after each fault's tenth voter. */
function play(day) {
  const { faults = [] } = day;
  const attempts = generateDay({ retries, ...day });
  const feed = new Feed(attempts);
  const deadline = ({ tenth, graceMs = MINUTE }) => tenth + graceMs;
  const looks = Array.from({ length: 72 }, (_, n) => at((n + 1) / 6));
  const seen = new Set();
  let incidents;
  for (const now of [...looks, ...faults.map(deadline)].sort((a, b) => a - b)) {
    const alarm = feed.at(now);
    expect(alarm.state).toBe('current');
    ({ incidents } = alarm);
    for (const { id } of incidents) seen.add(id);
    for (const { expected } of faults.filter(
      (each) => deadline(each) === now,
    )) {
      expect(incidents[0]).toMatchObject({ ...expected, end: null });
    }
  }
  expect(seen.size).toBe(faults.length);
  const inOrder = incidents.toReversed();
  expect(inOrder).toMatchObject(
    faults.map(({ expected }) => ({ ...expected, ending: 'recovered' })),
  );
  for (const [
    index,
    { start, end, voters, kind, reason },
  ] of inOrder.entries()) {
    const fault = faults[index];
    expect(Math.abs(start - fault.from)).toBeLessThan(15 * MINUTE);
    expect(Math.abs(end - fault.to)).toBeLessThan(15 * MINUTE);
    if (kind === 'silence' || reason.outcome === 'no-certificate') continue;
    // Those who fail in the same way by chance are counted too.
    expect(Math.abs(voters / fault.voters - 1)).toBeLessThan(0.1);
  }
  return { attempts, incidents };
}

describe('a twelve-hour day on which a tenth of attempts fail anyway', () => {
  it.each([1, 2])('raises no alarm in a small electorate (%i)', (seed) => {
    play({ voters: SMALL, seed });
  });

  it('raises each fault in a small electorate, however the index is filled', () => {
    // Where a voter comes every 20 s, a silence takes minutes to tell from chance.
    const outage = plant(9.5, 0.5, FAULTS.outage, { kind: 'silence' });
    const faults = [...failures(), { ...outage, graceMs: 10 * MINUTE }];
    const { attempts, incidents } = play({ voters: SMALL, seed: 3, faults });
    expect(new Feed(attempts).at(OPENING + DAY).incidents).toEqual(incidents);
  });

  it(
    `raises each fault among ${LARGE} voters, and nothing else`,
    () => {
      const outage = plant(9, 0.25, FAULTS.outage, { kind: 'silence' });
      play({ voters: LARGE, seed: 4, faults: [...failures(), outage] });
    },
    TIMEOUT_MS,
  );
});
