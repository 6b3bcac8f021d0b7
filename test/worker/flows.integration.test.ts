import { toRealmName } from '../../core/events/election-event.ts';
import { attemptsOf, deploymentPerTest } from '../support/deployment.ts';
import { stockAttempts } from '../support/stock.ts';

const deploy = deploymentPerTest();

it("gives each of a stock Keycloak's attempts one stored verdict", async () => {
  // The default: the first pair after Keycloak's start is 1.7 s apart.
  const deployment = await deploy({ ELECTORAL_LOG_PAIR_WINDOW_MS: '5000' });
  const board = await deployment.newBoard();
  await deployment.start();
  const failed = stockAttempts.filter(
    ({ verdict, events }) => verdict && events.length > 0,
  );
  const realmName = toRealmName(board);
  await deployment.publish(
    failed
      .flatMap(({ events }) => events)
      .map((event) => ({
        id: event.id,
        content: JSON.stringify({ ...event, realmName }),
      })),
  );
  const stored = await attemptsOf(board, failed.length);
  expect(stored.sort((a, b) => a.time.localeCompare(b.time))).toMatchObject(
    failed.map(({ verdict, events }) => ({
      verdict,
      events: events.map(({ id }) => id),
    })),
  );
});
