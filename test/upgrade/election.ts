import { keycloakEvents } from '../support/keycloak.ts';
import { expiredLogin } from '../support/keycloak-log.ts';
import { failure, logins, message, pair } from '../support/events.ts';
import { jsonLines } from '../support/cli.ts';
import { waitUntil } from '../support/wait.ts';

/** One of each thing that a board stores: 9 rows, 3 verdicts, 2 dead letters. */
export function sampleElection(board) {
  return [
    ...logins(board, 3),
    ...pair(board, 'Íñigo Muñoz'),
    failure(board, 'access_denied', 'Begoña Sáez', 'Unknown CA'),
    failure(board, 'invalid_user_credentials'),
    message(board, { message_type: 'LOGIN', body: 'communications Welcome' }),
    { id: 'not-json', content: '{"cut short' },
    { id: 'wrong-shape', content: '{}' },
  ];
}
export const SAMPLE_COUNTS = { rows: 9, attempts: 3, deadLetters: 2 };

/** Adds a row, a verdict and, from Keycloak's log, its cause. Returns the message and the log. */
export async function addCause(deployment, board, root) {
  const message = failure(board, 'access_denied', 'Eva Caducada');
  const { lines } = expiredLogin(board, 'Eva Caducada');
  await deployment.publish(message);
  await deployment.cli(['keycloak-log', '-'], { root, input: lines });
  const cli = (args) => deployment.cli(args, { root });
  await waitUntil(async () =>
    expect(
      await outputOf(cli, 'attempts', '--board', board.name, '--json'),
    ).toMatch(/"cause":"[^"]*expired/),
  );
  return { message, lines };
}

/** Raw Keycloak events carry their own times, so they pair however late they come. */
export function rawPair(board) {
  const first = keycloakEvents.findIndex((e) => e.error === 'user_not_found');
  return keycloakEvents.slice(first, first + 2).map((event, index) => ({
    id: event.id,
    content: JSON.stringify({
      ...event,
      time: Date.now() + 20 * index,
      realmName: `tenant-${board.tenantId}-event-${board.electionEventId}`,
    }),
  }));
}

/** What a command prints. It must succeed. */
export async function outputOf(cli, ...args) {
  const { code, stdout, stderr } = await cli(args);
  if (code !== 0) throw new Error(`${args.join(' ')}: ${stdout}${stderr}`);
  return stdout;
}

/** Waits until a command prints so many objects, and returns them. */
export function untilListed(cli, args, count) {
  return waitUntil(async () => {
    const found = jsonLines(await outputOf(cli, ...args, '--json'));
    expect(found).toHaveLength(count);
    return found;
  });
}

/** A run whose worker was killed holds up the schedule for two minutes. */
export function untilCheckpointed(cli, board, size) {
  return waitUntil(async () => {
    const note = await outputOf(cli, 'checkpoint', '--board', board.name);
    expect(note.split('\n')[1]).toBe(String(size));
    return note;
  }, 170_000);
}

/** Advice may be reworded. What was stored may not change. */
export function withoutAdvice(attempts) {
  return attempts.map((each) => ({ ...each, next_step: expect.any(String) }));
}
