import { mkdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { loginUrl } from './browser.ts';
import { STAFF_PASSWORD } from './staff.ts';
import { TROUBLED_KINDS } from './voters.ts';

const PASSWORD = 'rehearsal';

/** A voter of each kind who stays away during the day, for staff to play. */
export async function addPracticeVoters(electorate) {
  const voters = [];
  for (const kind of ['good', ...TROUBLED_KINDS]) {
    voters.push(await electorate.add(kind));
  }
  return voters.filter(
    ({ tries: [first, second] }) => first.ca && first === second,
  );
}

/** Saves their certificates for a browser, and says how to use them. */
export function preparePractice(stack, voters) {
  const { openssl } = stack.published;
  const directory = stack.directory.at('practice');
  mkdirSync(directory);
  for (const { kind, tries } of voters) {
    openssl.run(
      ['pkcs12', '-export', '-name', kind, '-passout', `pass:${PASSWORD}`],
      ['-in', openssl.save(tries[0].pem)],
      ['-inkey', openssl.keyOf(tries[0])],
      ['-out', join(directory, `${kind}.p12`)],
    );
  }
  return `To practise, import a certificate from ${relative('.', directory)} into a browser. The password is "${PASSWORD}".

${voters.map(({ kind, commonName }) => `  ${`${kind}.p12`.padEnd(24)} ${commonName}`).join('\n')}

Open the login page in a private window, accept its made-up server certificate for this once, and pick the voter's.
Then look the voter up at the help desk. A browser keeps its pick until all private windows are closed.

Login page:  ${loginUrl(stack.nginx)}
Help desk:   ${stack.helpDeskUrl}
With sign-in: ${stack.nginx.deskUrl} (user "marta", password "${STAFF_PASSWORD}")
Temporal UI: ${stack.env.TEMPORAL_UI_URL}
Commands:    electoral-log attempts --data-dir ${relative('.', stack.directory.path)}

Running. Press Ctrl-C to stop`;
}
