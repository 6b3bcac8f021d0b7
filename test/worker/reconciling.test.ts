import timers from 'node:timers/promises';
import { syncBuiltinESMExports } from 'node:module';
import { ReconcileLoop } from '../../worker/reconciling.ts';

const pauses = [];
// Each pause is noted and cut short.
beforeEach(() => {
  jest.spyOn(timers, 'setTimeout').mockImplementation((ms) => {
    pauses.push(ms);
    return timers.setImmediate();
  });
  syncBuiltinESMExports();
});
afterEach(() => {
  jest.restoreAllMocks();
  syncBuiltinESMExports();
});

/** Whether the loop rested after each of so many passes. `during` may change a pass's report. */
async function restsOf(passes, during) {
  const stop = new AbortController();
  const rests = [];
  let count = 0;
  const run = async () => {
    if (count > 0) rests.push(pauses.splice(0).includes(20_000));
    if (count === passes) stop.abort();
    const at = Date.now();
    const report = {
      ...{ at, staleAt: at + 60_000, patienceMs: 0 },
      ...{ gaps: [], lostMarks: [], stalled: [], calls: [], observations: [] },
      ...{ standings: {}, unchecked: {}, waiting: { events: 0, since: {} } },
      boards: { one: { readUpTo: 5, completeAt: at, unjudged: [] } },
    };
    during(++count, report, loop);
    return report;
  };
  const loop = new ReconcileLoop({ run, close() {} }, 10_000, { warn() {} });
  pauses.length = 0;
  await loop.run(stop.signal);
  return rests.map(Number).join('');
}

it('rests once nothing has changed for six passes', async () => {
  expect(await restsOf(9, () => {})).toBe('000000111');
});

it.each([
  ['a row that another wrote', (report) => report.boards.one.readUpTo++],
  [
    'a ledger that does not answer',
    (report) => (report.unchecked.verdicts = 'down'),
  ],
  ['events that wait in Temporal', (report) => (report.waiting.events = 1)],
  ['a write that this worker tries', (_, loop) => loop.wake()],
])('stops resting at %s', async (_, change) => {
  const during = (pass, report, loop) => pass === 9 && change(report, loop);
  expect(await restsOf(12, during)).toBe('000000110000');
});
