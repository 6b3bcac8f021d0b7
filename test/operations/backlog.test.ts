import { readBacklog } from '../../operations/backlog.ts';

/** One open workflow for each of the last `count` seconds, listed newest first. */
function clientWith(count) {
  const now = Date.now();
  const client = {
    calls: 0,
    oldest: now - 1000 * (count - 1),
    withDeadline: (_, call) => call(),
    workflow: {
      count: async () => (client.calls++, { count }),
      async *list({ query }) {
        client.calls++;
        // As Temporal 1.26 answers.
        if (query.includes('CloseTime IS NULL')) return;
        const before = Date.parse(/StartTime <= '(.*)'/.exec(query)?.[1]);
        for (let time = now; time >= client.oldest; time -= 1000) {
          if (!(time > before)) yield { startTime: new Date(time) };
        }
      },
    },
  };
  return client;
}

it.each([1, 999, 1000, 1001, 1999])(
  'finds the oldest of %i workflows',
  async (count) => {
    const client = clientWith(count);
    const { workflows, oldestStart } = await readBacklog(client, 'queue');
    expect([workflows, +oldestStart]).toEqual([count, client.oldest]);
    expect(client.calls).toBe(count < 1000 ? 1 : 3);
  },
);

it('shows that a huge backlog is old, in a few calls', async () => {
  const client = clientWith(50_000);
  const { workflows, oldestStart } = await readBacklog(client, 'queue');
  expect(workflows).toBe(50_000);
  expect(Date.now() - oldestStart).toBeGreaterThan(3600_000);
  expect(client.calls).toBeLessThanOrEqual(6);
});
