import { setImmediate as settle } from 'node:timers/promises';
import * as fc from 'fast-check';
import { mock } from 'node:test';
import { Acknowledger } from '../../bridge/acknowledger.ts';
import { Lane, MAX_GROUP_BYTES } from '../../bridge/lane.ts';
import { TokenBucket } from '../../bridge/token-bucket.ts';
import { Semaphore } from '../../core/concurrency/semaphore.ts';

describe('a lane', () => {
  function open({ slots = new Semaphore(8), maxBatch = 3, bucket } = {}) {
    const started = [];
    const record = (group, after, stuck) =>
      new Promise((end) =>
        started.push({
          ids: group.map((held) => held.delivery.id).join(''),
          after,
          stuck,
          end,
        }),
      );
    const lane = new Lane(
      { maxBatch, maxParallel: 4 },
      slots,
      record,
      () => {},
      bucket,
    );
    const add = (ids, bytes = 1) =>
      [...ids].forEach((id) => lane.add({ delivery: { id }, bytes }));
    return { lane, add, started, groups: () => started.map(({ ids }) => ids) };
  }

  it('starts at once when idle, and groups what arrives meanwhile', async () => {
    const { add, started, groups } = open();
    add('abc');
    expect(groups()).toEqual(['a']);
    started[0].end();
    await settle();
    expect(groups()).toEqual(['a', 'bc']);
  });

  it('lets one full group follow, and names what must precede it', () => {
    const { add, started, groups } = open();
    add('abcdefgh');
    expect(groups()).toEqual(['a', 'bcd']);
    expect(started.map(({ after }) => after)).toEqual([undefined, 'a']);
  });

  it('caps a group by bytes', () => {
    const { add, groups } = open({ maxBatch: 100 });
    add('abcd', MAX_GROUP_BYTES / 2);
    expect(groups()).toEqual(['a', 'bc']);
  });

  it("goes on when stuck, without taking other boards' slots", () => {
    const slots = new Semaphore(1);
    const [stalled, healthy] = [open({ slots }), open({ slots })];
    stalled.add('a');
    healthy.add('xy');
    expect(healthy.groups()).toEqual([]);
    stalled.started[0].stuck();
    stalled.add('bcd');
    expect([stalled.groups(), healthy.groups()]).toEqual([
      ['a', 'bcd'],
      ['xy'],
    ]);
  });

  it('runs single events side by side, up to the limit', () => {
    const { add, groups } = open({ maxBatch: 1 });
    add('abcdef');
    expect(groups()).toEqual([...'abcd']);
  });

  describe('whose board has used up its burst', () => {
    let paced;
    beforeEach(async () => {
      mock.timers.enable({ apis: ['setTimeout', 'Date'], now: Date.now() });
      jest.spyOn(performance, 'now').mockImplementation(() => Date.now());
      paced = open({ maxBatch: 100, bucket: new TokenBucket(2, 500) });
      for (const id of 'ab') {
        paced.add(id);
        paced.started.at(-1).end();
        await settle();
      }
      paced.add('cd');
    });
    afterEach(() => {
      mock.timers.reset();
      jest.restoreAllMocks();
    });

    it('lets a small group linger until the next token, and no longer', () => {
      mock.timers.tick(499);
      paced.add('e');
      expect(paced.groups()).toEqual(['a', 'b']);
      mock.timers.tick(1);
      expect(paced.groups()).toEqual(['a', 'b', 'cde']);
    });

    it('lets a large group go at once', () => {
      paced.add('x'.repeat(62));
      expect(paced.groups()[2]).toHaveLength(64);
    });

    it('starts what lingers when the bridge stops consuming', () => {
      paced.lane.hurry();
      expect(paced.groups()).toEqual(['a', 'b', 'cd']);
    });
  });
});

it('acknowledges each released delivery once, and no other', async () => {
  const tags = Array.from({ length: 30 }, (_, index) => index + 1);
  await fc.assert(
    fc.property(fc.shuffledSubarray(tags), fc.nat(30), (released, flushAt) => {
      const open = new Set(tags);
      const acks = new Acknowledger({
        ack({ fields: { deliveryTag } }, allUpTo) {
          // The broker closes the channel on a tag that it no longer knows.
          if (!open.delete(deliveryTag)) open.add('unknown tag');
          for (const tag of open)
            if (allUpTo && tag < deliveryTag) open.delete(tag);
        },
      });
      for (const tag of tags) acks.hold(tag, 1);
      released.forEach((tag, index) => {
        acks.release([tag]);
        if (index === flushAt) acks.flush(0);
      });
      acks.flush(0);
      expect([...open]).toEqual(tags.filter((tag) => !released.includes(tag)));
      expect(acks.heldBytes).toBe(open.size);
    }),
    { seed: 1, numRuns: 300 },
  );
});
