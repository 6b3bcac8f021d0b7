import { isGone, withReport } from '../../workflows/watch-feeders.ts';

/** Each feeder reports every 15 s between its two minutes. Returns those that are missed at the end. */
function missedAfter(minutes, lives) {
  let feeders = [];
  for (let now = 0; now <= minutes * 60_000; now += 15_000) {
    for (const [id, [from, to]] of Object.entries(lives)) {
      if (now < from * 60_000 || now > to * 60_000) continue;
      feeders = withReport(
        feeders,
        { id, name: 'one host', hasStopped: false },
        now,
      );
    }
  }
  return feeders
    .filter((each) => isGone(each, minutes * 60_000))
    .map(({ id }) => id);
}

it.each([
  ['one of two that dies', { a: [0, 3], b: [0, 30] }, ['a']],
  ['a restart', { a: [0, 3], b: [3.25, 30] }, []],
  ['a crash loop', { a: [0, 0], b: [1, 1], c: [2, 30] }, []],
  [
    'a rolling update',
    { a: [0, 20], b: [0, 22], c: [19, 30], d: [21, 30] },
    [],
  ],
  [
    'two that die, and one that comes back',
    { a: [0, 5], b: [0, 6], c: [7, 30] },
    ['b'],
  ],
])('misses the right feeders after %s', (_, lives, missed) => {
  expect(missedAfter(30, lives)).toEqual(missed);
});
