import { setImmediate as settle } from 'node:timers/promises';
import { Semaphore } from '../../../core/concurrency/semaphore.ts';

it('grants permits in order, and takes them back after a failure', async () => {
  const semaphore = new Semaphore(10);
  const inside = [];
  const results = [6, 6, 20, 1].map((size) =>
    semaphore
      .run(size, () => new Promise((_, fail) => inside.push(fail)))
      .catch(() => size),
  );
  await settle();
  expect(inside).toHaveLength(2);
  inside[0](new Error('down'));
  expect(await results[0]).toBe(6);
  await settle();
  expect(inside).toHaveLength(3);
});

it('grants a free permit at once, and counts a second release as none', () => {
  const semaphore = new Semaphore(1);
  const releases = [];
  for (let count = 0; count < 3; count++) {
    semaphore.acquire((release) => releases.push(release));
  }
  expect(releases).toHaveLength(1);
  releases[0]();
  releases[0]();
  expect(releases).toHaveLength(2);
});
