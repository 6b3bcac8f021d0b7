import { mock } from 'node:test';
import { createLogger } from '../../clients/logger.ts';

afterEach(() => {
  mock.timers.reset();
  jest.restoreAllMocks();
});

it('holds back only repeats of the same thing, and says how many', () => {
  mock.timers.enable({ apis: ['setTimeout'] });
  const now = jest.spyOn(performance, 'now').mockReturnValue(1);
  const lines = [];
  const logger = createLogger('info', {
    write: (line) => lines.push(JSON.parse(line)),
  });
  for (const attempt of [1, 2, 3]) {
    logger.error({ board: 'a' }, 'no seal');
    logger.warn({ workflowId: `w${attempt}`, attempt }, 'ledger down');
  }
  logger.error({ board: 'b' }, 'no seal');
  logger.warn('once');
  const take = () =>
    lines
      .splice(0)
      .map(({ msg, board, repeats }) => [msg, board, repeats].join());
  expect(take()).toEqual([
    'no seal,a,',
    'ledger down,,',
    'no seal,b,',
    'once,,',
  ]);

  now.mockReturnValue(31_000);
  mock.timers.tick(31_000);
  expect(take().sort()).toEqual(['ledger down,,2', 'no seal,a,2']);
  logger.warn('once');
  expect(take()).toEqual(['once,,']);
});
