import { parse } from 'csv-parse/sync';
import * as fc from 'fast-check';
import { joinStored } from '../../core/events/logged-cause.ts';
import { readActivity } from '../../board-index/activity.ts';
import { countLockedOut, listLockedOut } from '../../board-index/locked-out.ts';
import { toLockedOutCsv } from '../../board-index/locked-out-csv.ts';
import { MINUTE, OPENING } from './days.ts';
import { Feed, toRecords } from './feed.ts';

const ca = 'Example CA';
const refused = (voter, more) => ({
  voter,
  ca,
  outcome: 'chain-not-trusted',
  ...more,
});

function indexOf(attempts, everyMs = MINUTE) {
  const feed = new Feed(
    attempts.map((each, n) => ({ time: OPENING + n * everyMs, ...each })),
  );
  feed.at(OPENING + attempts.length * everyMs + MINUTE);
  return feed.database;
}
const names = (database, ...args) =>
  [...listLockedOut(database, ...args)].map(({ name }) => name);

describe('the list of voters who are locked out', () => {
  it.each([MINUTE, 10])(
    'goes by the last attempt, when they are %i ms apart',
    (everyMs) => {
      const database = indexOf(
        [
          refused(1),
          { voter: 1, ca },
          { voter: 2, ca },
          refused(2),
          refused(2),
          refused(3),
          { outcome: 'no-certificate' },
        ],
        everyMs,
      );
      expect([...listLockedOut(database)]).toMatchObject([
        { username: 'voter2', attempts: 2, lastLogin: expect.any(Number) },
        { username: null, attempts: 1, lastLogin: null },
      ]);
      expect(countLockedOut(database)).toMatchObject({ total: 2, neverIn: 1 });
    },
  );

  it('knows a voter by certificate, account or user name', () => {
    const unregistered = {
      outcome: 'voter-not-registered',
      username: 'VOTER2',
    };
    expect(
      names(
        indexOf([
          { voter: 1, ca },
          refused(1),
          { voter: 1 },
          unregistered,
          { voter: 2 },
        ]),
      ),
    ).toEqual([]);
  });

  it('keeps apart two accounts behind one certificate', () => {
    const wrong = { voter: 1, holder: 9, ca, outcome: 'wrong-password' };
    expect(names(indexOf([wrong, { voter: 2, holder: 9, ca }]))).toEqual([
      'voter1',
    ]);
  });

  it('says where each name comes from', () => {
    const unregistered = {
      outcome: 'voter-not-registered',
      certainty: 'certain',
    };
    const database = indexOf([
      refused(1),
      { voter: 2, ca, ...unregistered },
      { voter: 3, ca, ...unregistered, username: 'typed' },
      { voter: 4, ca, ...unregistered, username: 'voter 4' },
      { ...unregistered, username: 'other' },
      { voter: 5, outcome: 'wrong-password' },
    ]);
    expect(
      [...listLockedOut(database)].map(({ nameSource }) => nameSource),
    ).toEqual([
      'untrusted-certificate',
      'accepted-certificate',
      'untrusted-certificate',
      'accepted-certificate',
      'typed',
      'account',
    ]);
  });

  it('is filtered and paged', () => {
    const database = indexOf([
      refused(1, { cause: 'expired' }),
      refused(2, { ca: 'Other' }),
      { voter: 3, outcome: 'wrong-password' },
    ]);
    const [first, second, third] = names(database);
    expect(names(database, { cause: 'expired' })).toEqual([first]);
    expect(
      names(database, { ca: 'Other', outcome: 'chain-not-trusted' }),
    ).toEqual([second]);
    expect(names(database, { ca: '' })).toEqual([third]);
    expect(names(database, {}, { offset: 1, limit: 1 })).toEqual([second]);
  });

  it('is a CSV in which no cell is a formula', () => {
    const username = '=HYPERLINK("x");@SUM(1)\r\n-2';
    const database = indexOf([refused(1, { ca: '+cmd', username })]);
    const [record, ...more] = parse(
      [...toLockedOutCsv(listLockedOut(database))].join(''),
      { bom: true, columns: true },
    );
    expect(more).toEqual([]);
    expect(record).toMatchObject({
      ca: "'+cmd",
      name_source: 'untrusted-certificate',
    });
    expect(record.username).toMatch(/^'=HYPERLINK\("x"\);'@SUM\(1\)[^\r\n]+$/);
  });
});

it('joins causes as `attempts` does, in whatever order they and the verdicts come', async () => {
  const news = fc.record({
    second: fc.nat(16).chain((n) => fc.constantFrom(n, n, 60 + n, 3600 + n)),
    cause: fc.constantFrom('expired', 'expired', 'revoked'),
    voter: fc.integer({ min: 0, max: 2 }),
    code_id: fc.constantFrom(null, null, 'a', 'b'),
    kind: fc.constantFrom('verdict', 'cause', 'cause', 'pair'),
  });
  const feeds = fc.array(fc.array(news, { maxLength: 3 }), {
    maxLength: 5,
    size: 'max',
  });
  let joins = 0;
  await fc.assert(
    fc.property(feeds, (slices) => {
      const feed = new Feed();
      const causes = [];
      let verdicts = [];
      let id = 0;
      for (const slice of slices) {
        const added = { verdicts: [], causes: [] };
        for (const { second, cause, voter, code_id, kind } of slice) {
          const time = OPENING + 1000 * second;
          const records = toRecords(
            refused(voter, { time, ca: voter ? ca : null, cause }),
            ++id,
          );
          if (kind === 'cause') {
            added.causes.push({ ...records.cause, code_id });
            continue;
          }
          const lone =
            kind === 'pair' && verdicts.find((each) => !each.second_event);
          const verdict = {
            ...records.verdict,
            code_id,
            second_event: lone?.first_event ?? null,
          };
          verdicts = [...verdicts.filter((each) => each !== lone), verdict];
          added.verdicts.push(verdict);
        }
        causes.push(...added.causes);
        feed.store(added);
      }
      const expected = [...joinStored(verdicts, causes)].map(
        ([verdict, cause]) => `${verdict.first_event} ${cause.log_id}`,
      );
      const found = feed.database
        .prepare(
          "SELECT first_event || ' ' || log_id FROM failures JOIN causes ON causes.id = cause_id",
        )
        .pluck()
        .all();
      expect(found.sort()).toEqual(expected.sort());
      const { failures, byCause } = readActivity(feed.database);
      expect([
        failures,
        byCause.reduce((sum, { total }) => sum + total, 0),
      ]).toEqual([verdicts.length, expected.length]);
      joins += expected.length;
      feed.database.close();
    }),
    { seed: 1, numRuns: 300 },
  );
  expect(joins).toBeGreaterThan(30);
});
