import { describeIncident } from '../../board-index/incidents/describe.ts';
import { Detector } from '../../board-index/incidents/detector.ts';
import { tryDecodeMessage } from '../../core/statements/decode.ts';
import { ENGLISH_UTC } from '../../core/words/words.ts';
import { toNotice } from '../../board-index/incidents/notices.ts';
import { afterNotice } from '../../board-index/incidents/voting.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { rowOfVector } from '../support/rows.ts';
import { MINUTE, OPENING } from './days.ts';
import { Feed, toRecords } from './feed.ts';

const minute = (n) => OPENING + n * MINUTE;
const sequentRows = vectors.variants.map(rowOfVector);
const sequentLogs = (kind, time) => ({
  time,
  row: sequentRows.find(({ statement_kind }) => statement_kind === kind),
});

let voters = 0;
/** New voters, one every `seconds` from the minute `from`. */
const stream = (from, count, seconds, fields = {}) =>
  Array.from({ length: count }, (_, n) => ({
    time: minute(from) + n * seconds * 1000,
    voter: ++voters,
    ca: 'Example CA',
    ...(typeof fields === 'function' ? fields(n) : fields),
  }));
const feedOf = (...parts) =>
  new Feed(parts.flat().sort((a, b) => a.time - b.time));
const refused = { outcome: 'chain-not-trusted' };
const tenMinutes = (fields) => stream(0, 300, 2, fields);

describe("a CA's failure", () => {
  it('needs three voters if a CRL is stale, and is told with its cause, the import before it, and who got in', () => {
    const ca = 'Example Dev CA';
    const hit = stream(10, 12, 10, {
      ...refused,
      ca,
      cause: 'crl-out-of-date',
    });
    const back = hit
      .slice(0, 8)
      .map(({ voter }, n) => ({ voter, ca, time: minute(15) + n * 1000 }));
    const feed = feedOf(
      tenMinutes({ ca }),
      sequentLogs('CertificateAuthEvent', minute(9)),
      hit,
      back,
    );
    expect(feed.at(hit[1].time + 9000).incidents).toEqual([]);
    expect(feed.at(hit[2].time + 9000).incidents).toMatchObject([
      { ca, voters: 3 },
    ]);

    const [open] = feed.at(minute(14)).incidents;
    expect(describeIncident(ENGLISH_UTC, open)).toMatchObject({
      summary:
        'Since 2026-06-14 08:10 UTC every login from Example Dev CA has failed: 12 voters.',
      explanation:
        'Revocation list out of date, in 12 of 12 failed attempts. At 2026-06-14 08:09 UTC Sequent logged the import of Example Dev CA and AC Ejemplo Usuarios.',
    });
    expect(feed.at(minute(16)).incidents).toMatchObject([
      {
        id: open.id,
        end: minute(15),
        ending: 'recovered',
        voters: 12,
        gotIn: 8,
      },
    ]);
  });

  it('lapses, and is not called fixed, when nobody tries again', () => {
    const feed = feedOf(stream(0, 10, 1, refused));
    expect(feed.at(minute(170)).incidents).toMatchObject([
      { end: null, isCaUnproven: true },
    ]);
    const [lapsed] = feed.at(minute(190)).incidents;
    expect(describeIncident(ENGLISH_UTC, lapsed).summary).toMatch(
      /Nothing shows that it was fixed/,
    );
  });

  it('is found amid a flood of made-up names, which get four incidents in all', () => {
    const { incidents } = feedOf(
      stream(0, 600, 2),
      stream(2, 600, 0.5, (n) => ({
        ...refused,
        ca: `Fake ${Math.floor(n / 10)}`,
      })),
      stream(8, 900, 0.5, (n) => ({ ...refused, ca: `Single ${n}` })),
      stream(1, 5, 10, { ca: 'Real' }),
      stream(8, 12, 40, { ...refused, ca: 'Real' }),
    ).at(minute(20));
    expect(
      incidents.map(({ ca, voters, isCaUnproven }) => [
        ca,
        voters,
        isCaUnproven,
      ]),
    ).toEqual([
      ['Real', 12, false],
      [null, 570, true],
      ...[2, 1, 0].map((n) => [`Fake ${n}`, 10, true]),
    ]);
  });

  it('is not seen in a thousand attempts that share a second', () => {
    const rush = stream(0, 3000, 0.001, (n) => (n % 10 === 3 ? refused : {}));
    expect(feedOf(rush).at(minute(0.5)).incidents).toEqual([]);
  });
});

describe('a fault that only an operator can mend', () => {
  const failing = (cause, more) => ({ ...refused, cause, ...more });
  const incidentsOf = (...parts) =>
    feedOf(...parts)
      .at(minute(60))
      .incidents.filter(({ kind }) => kind !== 'silence');

  it.each(['crl-out-of-date', 'crl-not-loadable', 'ocsp-unreachable'])(
    'is raised at the third voter of a village, from the opening: %s',
    (cause) => {
      const retries = stream(0, 5, 20, failing(cause, { voter: -1 }));
      expect(incidentsOf(retries, stream(10, 1, 1, failing(cause)))).toEqual(
        [],
      );
      expect(
        incidentsOf(retries, stream(10, 2, 1200, failing(cause))),
      ).toMatchObject([
        {
          voters: 3,
          attempts: 7,
          isCaUnproven: false,
          reason: { cause },
          end: null,
        },
      ]);
    },
  );

  it.each([
    failing('issuer-not-found'),
    failing('path-invalid'),
    failing('ocsp-unknown'),
    failing('root-not-listed'),
    failing('ocsp-unreachable', {
      detail: 'the certificate does not fit the CRL',
    }),
    failing('crl-out-of-date', { causeCertainty: 'likely' }),
  ])(
    'waits for statistics if a stranger can produce it, or it is not certain: %j',
    (fields) => {
      expect(incidentsOf(tenMinutes(), stream(10, 9, 1, fields))).toEqual([]);
    },
  );

  it('is not made of blips between logins, but of a stale list on one node', () => {
    const some = (cause) =>
      incidentsOf(
        stream(0, 40, 10, (n) => (n % 2 && n > 30 ? failing(cause) : {})),
      );
    expect(some('ocsp-unreachable')).toEqual([]);
    expect(some('crl-out-of-date')).toMatchObject([{ voters: 5 }]);
  });

  it('is one incident if it hits every CA at once', () => {
    const cas = ['A', 'A', 'A', 'A', 'B', 'C'];
    const ofCas = (fields) => (n) => ({ ca: cas[n % cas.length], ...fields });
    expect(
      incidentsOf(
        tenMinutes(ofCas()),
        stream(10, 60, 2, ofCas(failing('ocsp-unreachable'))),
        stream(12, 60, 2, ofCas()),
      ),
    ).toMatchObject([{ kind: 'surge', ca: null, voters: 60, end: minute(12) }]);
  });
});

describe("a voter's retries", () => {
  const again = (attempts, minutes, fields) =>
    attempts.map(({ voter, ca, time }) => ({
      voter,
      ca,
      time: time + minutes * MINUTE,
      ...fields,
    }));

  it('are attempts of the incident, also before it is raised', () => {
    const hit = stream(10, 12, 10, refused);
    // This voter first failed by chance, and so is no evidence.
    const early = stream(5, 1, 1, refused);
    const [incident] = feedOf(
      tenMinutes(),
      early,
      again(early, 5.5, refused),
      hit,
      again(hit, 0.05, refused),
    ).at(minute(13)).incidents;
    expect(incident).toMatchObject({
      voters: 13,
      attempts: 25,
      start: minute(10),
    });
  });

  it('keep a voter in it who got in meanwhile', () => {
    const hit = stream(10, 12, 5, refused);
    const one = hit.slice(0, 1);
    const feed = feedOf(
      tenMinutes(),
      hit,
      again(one, 1.5),
      again(one, 2, refused),
    );
    expect(feed.at(minute(11.9)).incidents).toMatchObject([
      { gotIn: 1, lockedOut: 11 },
    ]);
    expect(feed.at(minute(12.5)).incidents).toMatchObject([
      { voters: 12, gotIn: 0, lockedOut: 12 },
    ]);
  });

  it('count anew after a login', () => {
    const hit = stream(10, 20, 3, refused);
    const { incidents } = feedOf(
      tenMinutes(),
      hit,
      again(hit, 1),
      stream(12, 240, 2),
      again(hit, 10, refused),
    ).at(minute(22));
    expect(incidents).toMatchObject([
      {
        kind: 'ca',
        start: minute(20),
        end: null,
        voters: 20,
        gotIn: 0,
        lockedOut: 20,
      },
      { kind: 'ca', start: minute(10), end: minute(11), voters: 20, gotIn: 20 },
    ]);
  });

  it('are no incident if one voter logs in and fails by turns', () => {
    const usual = stream(0, 3000, 0.2, (n) => (n % 10 ? {} : refused));
    const turns = stream(5, 4000, 0.05, (n) => ({
      voter: -1,
      ...(n % 2 && refused),
    }));
    expect(feedOf(usual, turns).at(minute(10.2)).incidents).toEqual([]);
  });
});

it("tells a rise of a cause from usual failures that Keycloak's log begins to explain", () => {
  const expired = { ...refused, cause: 'expired' };
  const day = (every) =>
    feedOf(
      stream(0, 2000, 1, (n) => (n % 10 ? {} : n === 50 ? expired : refused)),
      stream(33.4, 600, 1, (n) => (n % every ? {} : expired)),
    ).at(minute(43.5)).incidents;
  expect(day(10)).toEqual([]);
  expect(day(2)).toMatchObject([{ reason: { cause: 'expired' } }]);
});

describe('a stop of all logins', () => {
  it('is raised after a steady flow, and ends with the next login', () => {
    const feed = feedOf(tenMinutes(), stream(30, 1, 1));
    expect(feed.at(minute(10.5)).incidents).toEqual([]);
    const [open] = feed.at(minute(11)).incidents;
    expect(open).toMatchObject({
      kind: 'silence',
      start: minute(10) - 2000,
      end: null,
    });
    expect(feed.at(minute(31)).incidents).toMatchObject([
      { id: open.id, end: minute(30) },
    ]);
  });

  it('is not raised past the watermark, even in a gap before newer rows', () => {
    const held = { wholeUntil: minute(10), cause: 'events wait' };
    for (const later of [[], stream(12, 5, 2)]) {
      const feed = feedOf(tenMinutes(), later);
      expect(feed.at(minute(13), held)).toMatchObject({
        state: 'delayed',
        incidents: [],
      });
      expect(feed.at(minute(13)).incidents).toHaveLength(1);
    }
  });

  it('is no gap that an unstamped backlog fills at once', () => {
    const after = (seconds) =>
      feedOf(tenMinutes(), stream(13, 90, seconds)).at(minute(13.5)).incidents;
    expect(after(0.01)).toEqual([]);
    // Voters who waited come back faster than usual too, but not that fast.
    expect(after(0.3)).toMatchObject([{ kind: 'silence', end: minute(13) }]);
  });

  it('is not raised after a short burst', () => {
    expect(feedOf(stream(0, 300, 0.1)).at(minute(30)).incidents).toEqual([]);
  });

  it.each(
    ['ElectionVotingPeriod', 'ElectionEventVotingPeriod'].flatMap((kind) => [
      `${kind}Close`,
      `${kind}Pause`,
    ]),
  )('is not raised after %s, even if logins go on for a while', (kind) => {
    const feed = feedOf(stream(0, 600, 2), sequentLogs(kind, minute(10)));
    expect(feed.at(minute(60)).incidents).toEqual([]);
  });

  it('is raised once voting is open again, and ends when it closes', () => {
    const feed = feedOf(
      sequentLogs('ElectionEventVotingPeriodPause', minute(-2)),
      sequentLogs('ElectionEventVotingPeriodOpen', minute(-1)),
      tenMinutes(),
      sequentLogs('ElectionEventVotingPeriodClose', minute(20)),
    );
    expect(feed.at(minute(30)).incidents).toMatchObject([
      { kind: 'silence', ending: 'voting-stopped' },
    ]);
  });

  it('is looked for while another election or channel is open', () => {
    const kind = 'ElectionVotingPeriodOpen';
    const { message } = sequentLogs(kind, 0).row;
    const open = toNotice(kind, tryDecodeMessage(message, kind));
    const stop = { ...open, action: 'stop' };
    const isStopped = (...notices) =>
      notices.reduce(afterNotice, { open: [] }).isStopped;
    expect(isStopped(open, stop)).toBe(true);
    expect(isStopped(open, { ...stop, elections: ['other'] })).toBe(false);
    expect(isStopped(open, { ...stop, channel: 'other' })).toBe(false);
  });
});

describe('the alarm', () => {
  it('is not current while failures lack their verdicts', () => {
    const feed = new Feed();
    const rows = stream(0, 10, 1, refused).map(
      (each, n) => toRecords(each, n + 1).row,
    );
    feed.store({ rows });
    expect(feed.at(minute(0.3)).state).toBe('current');
    expect(feed.at(minute(1)).state).toBe('unjudged');
  });

  it('is not moved on by a row that is dated next year', () => {
    const feed = feedOf(tenMinutes());
    feed.store({
      rows: [toRecords({ time: minute(600_000), voter: 0 }, 999).row],
    });
    expect(feed.at(minute(10))).toEqual({
      state: 'current',
      incidents: [],
      wholeUntil: minute(10),
    });
  });

  it('examines a late row at the cost of the rows since', () => {
    const attempts = stream(0, 12_000, 0.5);
    const feed = new Feed(attempts);
    for (let n = 1; n <= 400; n++) feed.at(minute(n / 4));
    const observe = jest.spyOn(Detector.prototype, 'observe');
    try {
      for (const [n, minutesLate] of [1, 20, 20, 50].entries()) {
        const late = { time: minute(100 - minutesLate), voter: 0 };
        observe.mockClear();
        feed.store({ rows: [toRecords(late, 20_000 + n).row] });
        expect(feed.at(minute(100)).incidents).toEqual([]);
        expect(observe.mock.calls.length).toBeGreaterThan(
          120 * minutesLate - 2,
        );
        expect(observe.mock.calls.length).toBeLessThan(
          120 * minutesLate + 2100,
        );
      }
    } finally {
      observe.mockRestore();
    }
    const steps = feed.database.prepare('SELECT count(*) FROM steps').pluck();
    expect(steps.get()).toBeLessThan(60);
  });
});
