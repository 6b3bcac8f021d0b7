import { attempt } from '../../operations/checks/finding.ts';

it('fails a check that never answers, and gives its fix', async () => {
  const never = () => new Promise(() => {});
  expect(await attempt('queue', 'Look at it', never, 50)).toEqual({
    check: 'queue',
    state: 'failing',
    status: 'failed',
    detail: 'no answer within 0.05 s',
    fix: 'Look at it',
  });
});
