import { WatermarkTracker } from '../../board-index/watermark.ts';

const BOARD = 'slugtenant1eventa';
const second = (n) => 1_800_000_000_000 + 1000 * n;
const open = (since, board = BOARD) => ({ board, since: second(since) });

/** Returns `advance(at, newestRow, inFlight)`, in seconds. */
function track() {
  const tracker = new WatermarkTracker(BOARD);
  return (at, newestRow, inFlight) => {
    const { wholeUntil, cause } = tracker.advance(
      { at: second(at), queued: 0, groups: [], ...inFlight },
      second(newestRow),
    );
    return [wholeUntil && (wholeUntil - second(0)) / 1000, cause];
  };
}

it("is now when nothing of the board's waits", () => {
  const groups = [open(0, 'slugtenant1eventb')];
  expect(track()(500, 10, { groups })).toEqual([500, undefined]);
});

it.each([BOARD, 'othernameeventa', undefined])(
  'stands at a stuck group of %s, although newer rows are stored',
  (board) => {
    const groups = [{ ...open(100), board }];
    expect(track()(500, 499, { groups })).toEqual([
      100,
      'events wait in Temporal',
    ]);
  },
);

it('remembers a stuck group while Temporal is down', () => {
  const advance = track();
  advance(500, 499, { groups: [open(100)] });
  expect(advance(600, 550, { unreachable: 'down' })).toEqual([100, 'down']);
  expect(advance(700, 550)).toEqual([700, undefined]);
});

it('does not go by rows that may have the time of leaving the queue', () => {
  const draining = { queued: 9000, isDraining: true };
  expect(track()(500, 500, draining)[0]).toBeUndefined();
  const advance = track();
  advance(100, 100);
  expect(advance(500, 500, draining)[0]).toBe(100);
  expect(advance(500, 300, draining)[0]).toBe(300);
});

it('goes back to events that were lost', () => {
  const advance = track();
  advance(400, 400);
  const groups = [{ ...open(100), isLost: true }];
  expect(advance(500, 500, { groups })).toEqual([
    100,
    expect.stringContaining('lost'),
  ]);
});

it('stands at the newest row while rows keep coming an hour late', () => {
  const advance = track();
  advance(4000, 400);
  expect(advance(4010, 410)).toEqual([4010, undefined]);
  advance(4020, 420);
  expect(advance(4040, 440)).toEqual([440, expect.stringContaining('clock')]);
  // Then they stop, which is a silence after all.
  expect(advance(4200, 440)).toEqual([4200, undefined]);
});
