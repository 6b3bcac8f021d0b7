import * as fc from 'fast-check';
import { Sides } from '../../audit/completeness/sides.ts';
import { KeycloakAdmin } from '../../clients/keycloak.ts';
import { toBoardName } from '../../core/events/election-event.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { openLedger } from '../../ledger/open.ts';
import { compare } from '../../operations/compare/index.ts';
import { scratchDirectory } from '../support/cli.ts';
import { collect, loginEntry } from '../support/rows.ts';
import { happening, serveKeycloak } from '../support/stored-events.ts';

const MINUTE = 60_000;
const START = Date.UTC(2026, 2, 2, 9);
const directory = scratchDirectory();
const keycloak = serveKeycloak();
const admin = (pageSize) =>
  new KeycloakAdmin(
    {
      url: keycloak.url,
      realm: 'master',
      clientId: 'c',
      clientSecret: 'secret',
    },
    pageSize,
  );
let ledger;
let boards = 0;
beforeAll(async () => {
  ledger = await openLedger({ kind: 'sqlite', directory: directory.path });
});
afterAll(() => ledger.close());

const at = (seconds, name, more) =>
  happening(name, START + 1000 * seconds, more);
/** Other voters, one every ten seconds. */
const crowd = (from, count) =>
  Array.from({ length: count }, (_, n) =>
    at(from + 10 * n, `Voter ${from + 10 * n}`),
  );
const late = (ms) => (one) => ({ ...one, rowTime: one.event.time + ms });
const REFUSED = { error: 'access_denied' };

async function newBoard() {
  const election = { tenantId: 't', electionEventId: `e${++boards}` };
  const board = { ...election, ledger, name: toBoardName('s', election) };
  await ledger.createBoard(board.name);
  const writer = new BoardWriter(board);
  let ids = 0;
  const timeOf = ({ event, rowTime = event.time }) => rowTime;
  board.store = (some) =>
    writer.append(
      some
        .toSorted((a, b) => timeOf(a) - timeOf(b))
        .map((one) =>
          loginEntry(one.id ?? `m${++ids}`, {
            ...one.sent,
            time: Math.floor(timeOf(one) / 1000),
          }),
        ),
    );
  return board;
}

async function outcomeOf(board, source, options) {
  const sides = new Sides();
  try {
    const { comparison, lastRow } = await compare({
      board,
      sides,
      source,
      drain: async () => {},
      ...options,
    });
    const { outcome } = comparison;
    const missing = [...comparison.missing()];
    return {
      ...outcome,
      missing: missing.map(({ event }) => event.id),
      hazards: missing.flatMap(({ hazard }) => hazard ?? []),
      extra: [...comparison.extraRowIds()],
      unchecked: outcome.unchecked?.count ?? 0,
      resume:
        outcome.span && comparison.resumeAfter(lastRow, outcome.span.until),
    };
  } finally {
    sides[Symbol.dispose]();
  }
}

/** Compares saved events with a board of these rows. */
async function compareSaved(stored, rows, options) {
  const board = await newBoard();
  await board.store(rows);
  async function* saved() {
    yield stored.map(({ event }) => event);
  }
  return outcomeOf(board, saved(), options);
}

const CLEAN = { missing: [], extra: [], unchecked: 0, undecided: 0 };
const idsOf = (...some) => some.map(({ event }) => event.id);

describe('a board against saved events', () => {
  it('names the one lost try among retries, and the row of nobody', async () => {
    const tries = [31, 34, 37].map((second) => at(second, 'Ana', REFUSED));
    const others = crowd(0, 8);
    const rows = [...others, tries[0], tries[2], at(45, 'Mallory')];
    expect(await compareSaved([...others, ...tries], rows)).toMatchObject({
      ...CLEAN,
      missing: idsOf(tries[1]),
      extra: [8],
      matched: 10,
      hazards: [],
    });
  });

  it.each([
    ['accounts', (name) => at(15, 'Ana', { userId: name })],
    [
      'typed names',
      (name) =>
        at(15, null, { error: 'user_not_found', details: { username: name } }),
    ],
    ['accents', (name) => at(15, name, REFUSED)],
  ])('tells namesakes apart by their %s', async (_, make) => {
    const [others, stored] = [crowd(0, 4), make('Muñoz')];
    expect(
      await compareSaved([...others, stored], [...others, make('Muáoz')]),
    ).toMatchObject({
      missing: idsOf(stored),
      extra: [3],
    });
  });

  it('matches a typed name with a message that has none', async () => {
    const typed = at(5, null, {
      error: 'user_not_found',
      details: { username: 'ana' },
    });
    const row = { ...typed, sent: { ...typed.sent, username: 'unknown' } };
    expect(await compareSaved([typed], [row])).toMatchObject({
      ...CLEAN,
      matched: 1,
    });
  });

  it.each([
    ['three minutes late', 3 * MINUTE],
    ['a month late', 30 * 24 * 60 * MINUTE],
    ['dated by a clock an hour behind', -60 * MINUTE],
  ])('finds the one loss among rows that are all %s', async (_, lag) => {
    const day = crowd(0, 12);
    expect(
      await compareSaved(day, day.toSpliced(5, 1).map(late(lag))),
    ).toMatchObject({
      ...CLEAN,
      missing: idsOf(day[5]),
      hazards: [],
    });
  });

  it('takes one row that comes minutes after the others as late', async () => {
    const day = crowd(0, 12);
    const rows = day.with(3, late(5 * MINUTE)(day[3]));
    expect(await compareSaved(day, rows)).toMatchObject({ ...CLEAN, late: 1 });
  });

  it('leaves unchecked what came after the events were saved', async () => {
    const day = crowd(0, 12);
    expect(await compareSaved(day, [...day, ...crowd(110.2, 5)])).toMatchObject(
      { ...CLEAN, laterRows: 5 },
    );
  });

  it('lets no retry after the saving hide a loss', async () => {
    const [day, lost] = [crowd(0, 12), at(15, 'Ana')];
    const withRetryAt = (second) =>
      compareSaved(
        [...day, lost],
        [...day, ...crowd(120, 3), at(second, 'Ana')],
      );
    expect(await withRetryAt(7200)).toMatchObject({
      ...CLEAN,
      missing: idsOf(lost),
    });
    expect(await withRetryAt(200)).toMatchObject({ ...CLEAN, undecided: 1 });
  });

  it('cannot tell a backlog at the end from a retry, and so adds nothing', async () => {
    const [day, last] = [crowd(0, 12), at(111, 'Ana')];
    expect(
      await compareSaved([...day, last], [...day, late(60 * MINUTE)(last)]),
    ).toMatchObject({
      ...CLEAN,
      undecided: 1,
    });
  });

  it('lets no row of an expired event hide a loss, or be extra', async () => {
    const [day, lost] = [crowd(3600, 6), at(3615, 'Ana')];
    expect(
      await compareSaved([...day, lost], [at(0, 'Ana'), ...day]),
    ).toMatchObject({
      ...CLEAN,
      missing: idsOf(lost),
      unchecked: 1,
      hazards: [],
    });
  });

  it('leaves unchecked the types that were not kept, and a time when none was', async () => {
    const [morning, noon, evening] = [
      crowd(0, 5),
      crowd(100, 12),
      crowd(300, 5),
    ];
    const others = [
      at(11, 'Ana', REFUSED),
      at(12, 'Bea', { type: 'REFRESH_TOKEN' }),
    ];
    expect(
      await compareSaved(
        [...morning, ...evening],
        [...morning, ...others, ...noon, ...evening],
      ),
    ).toMatchObject({
      ...CLEAN,
      unchecked: 13,
      otherRows: 1,
      types: ['LOGIN'],
    });
    expect(await compareSaved([], morning)).toMatchObject({
      ...CLEAN,
      span: undefined,
      unchecked: 5,
    });
  });

  it('holds back an event whose name was mangled by saving it', async () => {
    const day = crowd(0, 4);
    const { hazards } = await compareSaved(
      [...day, at(15, 'Mu?oz', REFUSED)],
      [...day, at(15, 'Muñoz', REFUSED)],
    );
    expect(hazards).toEqual(['similar-row']);
  });

  it('matches an event whose accents were saved apart from their letters', async () => {
    const day = crowd(0, 4);
    const named = (form) => [...day, at(15, 'Muñoz'.normalize(form), REFUSED)];
    expect(await compareSaved(named('NFD'), named('NFC'))).toMatchObject(CLEAN);
  });

  it('matches a recovered or raw event by its id, and not with its twin', async () => {
    const [first, second, third] = [1, 1.2, 1.4].map((time) =>
      at(time, 'Ana', REFUSED),
    );
    const rows = [
      { ...first, id: `recovered-${first.event.id}` },
      { ...third, id: third.event.id },
    ];
    expect(await compareSaved([first, second, third], rows)).toMatchObject({
      ...CLEAN,
      missing: idsOf(second),
    });
  });

  it('calls nothing missing while events may be on their way', async () => {
    const day = crowd(0, 5);
    const drain = () => Promise.reject(new Error('they wait'));
    expect(await compareSaved(day, day.slice(0, 3), { drain })).toMatchObject({
      ...CLEAN,
      undecided: 2,
    });
  });

  it('finds how many events of each voter are lost, on any day', () =>
    fc.assert(
      fc.property(
        fc.array(
          fc.record({
            voter: fc.nat(5),
            pause: fc.nat(20_000),
            fails: fc.boolean(),
            isLost: fc.integer({ min: 0, max: 3 }).map((n) => n === 0),
            backlog: fc.constantFrom(0, 0, 0, 4000, 200_000),
          }),
          { maxLength: 40 },
        ),
        async (steps) => {
          const [first, last] = [crowd(-40, 4), crowd(2000, 4)];
          let [time, rowTime] = [START, 0];
          const day = steps.map(({ voter, pause, fails, isLost, backlog }) => {
            const one = happening(
              `V${voter}`,
              (time += pause),
              fails ? REFUSED : {},
            );
            return {
              ...one,
              isLost,
              rowTime: (rowTime = Math.max(rowTime, time + backlog)),
            };
          });
          const kept = day.filter(({ isLost }) => !isLost);
          const found = await compareSaved(
            [...first, ...day, ...last],
            [...first, ...kept, ...last],
          );
          const bodies = (some) => some.map(({ sent }) => sent.body).sort();
          expect(
            bodies(day.filter(({ event }) => found.missing.includes(event.id))),
          ).toEqual(bodies(day.filter(({ isLost }) => isLost)));
          expect(found).toMatchObject({
            extra: [],
            undecided: 0,
            unchecked: 0,
            hazards: [],
          });
        },
      ),
      { seed: 21, numRuns: 60 },
    ));
});

describe("a board against Keycloak's admin API", () => {
  it('misses no event of a page while new ones arrive', async () => {
    const events = Array.from(
      { length: 60 },
      (_, n) => at(n < 25 ? 0 : n >> 2, `V${n}`).event,
    );
    keycloak.holds({ tenantId: 't', electionEventId: 'e' }, [...events]);
    keycloak.onPage = () => keycloak.events.push(at(99, 'New').event);
    const read = await collect(admin(7).readEvents(keycloak.realm));
    expect(read.map(({ id }) => id)).toEqual(
      expect.arrayContaining(events.map(({ id }) => id)),
    );
  });

  it('judges no event that came while the rows were read', async () => {
    const [board, day] = [await newBoard(), crowd(0, 5)];
    await board.store(day.toSpliced(2, 1));
    keycloak.holds(
      board,
      day.map(({ event }) => event),
    );
    const drain = async () =>
      void keycloak.events.push(at(60, 'On its way').event);
    expect(await outcomeOf(board, admin(), { drain })).toMatchObject({
      ...CLEAN,
      missing: idsOf(day[2]),
    });
  });

  it('calls no event missing that came meanwhile, although a clock ran ahead before', async () => {
    const [board, day] = [
      await newBoard(),
      [...crowd(0, 5), at(3600, 'Ahead')],
    ];
    await board.store(day);
    keycloak.holds(
      board,
      day.map(({ event }) => event),
    );
    const drain = async () =>
      void keycloak.events.push(at(3590, 'On its way').event);
    expect(await outcomeOf(board, admin(), { drain })).toMatchObject(CLEAN);
  });

  it('lets no retry that came meanwhile take a late row, and so double its event', async () => {
    const [board, day, first] = [
      await newBoard(),
      crowd(0, 5),
      at(41, 'Ana', REFUSED),
    ];
    await board.store([...day, late(5000)(first)]);
    keycloak.holds(
      board,
      [...day, first].map(({ event }) => event),
    );
    const drain = async () =>
      void keycloak.events.push(at(44, 'Ana', REFUSED).event);
    expect((await outcomeOf(board, admin(), { drain })).missing).toEqual([]);
  });

  it('finds each fault once, when it goes on from the last comparison', async () => {
    const board = await newBoard();
    keycloak.holds(board, []);
    let resume;
    for (const from of [0, 300, 600]) {
      // One voter retries all day, across each edge.
      const part = [
        ...crowd(from, 30),
        ...[1, 170, 181, 289].map((n) => at(from + n, 'Ana', REFUSED)),
      ];
      keycloak.events.push(...part.map(({ event }) => event));
      await board.store([...part.toSpliced(30, 1), at(from + 95, 'Mallory')]);
      const found = await outcomeOf(board, admin(), {
        resume,
        isScheduled: true,
      });
      expect(found).toMatchObject({
        missing: idsOf(part[30]),
        extra: [expect.any(Number)],
        unchecked: 0,
      });
      expect(found.rows).toBeLessThan(60);
      ({ resume } = found);
    }
  });
});
