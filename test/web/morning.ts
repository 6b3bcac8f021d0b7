import { certificateOf } from '../support/events.ts';

export const BROKEN_CA = 'AC Caída';

/**
 * Two minutes that end now. 60 voters log in, and then 55 voters of another CA
 * fail.
 */
export async function playIncident(board) {
  const start = Date.now() - 120_000;
  const voter = (number, ca) => ({
    at: start + 900 * number,
    certificate: certificateOf(`Votante ${100 + number}`, ca),
  });
  const logins = Array.from({ length: 60 }, (_, number) =>
    board.event({ ...voter(number, 'AC Sana'), userId: `user-${number}` }),
  );
  const failures = Array.from({ length: 55 }, (_, number) =>
    board.event({ ...voter(60 + number, BROKEN_CA), error: 'access_denied' }),
  );
  await board.write(...logins, ...failures);
  for (const failure of failures) await board.judge(failure);
  return { start };
}
