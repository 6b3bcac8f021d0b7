// The rehearsal plants the faults in a real Keycloak. These are their rarer forms.
import { toBoardName } from '../../core/events/election-event.ts';
import { issueCa } from '../diagnosis/certificates/pki.ts';
import { daysFromNow } from '../rehearsal/authorities.ts';
import { ELECTION } from '../rehearsal/realm.ts';
import { jsonLines, runCli } from '../support/cli.ts';
import { serveKeycloak } from '../support/stored-events.ts';
import { useElection } from './election.ts';

const BOARD = toBoardName('dev', ELECTION);
const VALUE = 'conditional-auth-note-value';
const [CITIZENS, STAFF] = ['AC Ejemplo Ciudadanía', 'AC Ejemplo Empleados'];
const election = useElection();
const keycloak = serveKeycloak();
let realm;
beforeEach(() => (realm = election.toRealm(ELECTION)));

const configure = (name, changes) =>
  Object.assign(
    realm.authenticatorConfig.find(({ alias }) => alias === name).config,
    changes,
  );
const stepsOf = (name) =>
  realm.authenticationFlows.find(({ alias }) => alias === name)
    .authenticationExecutions;
const pattern = (value) =>
  configure(`${STAFF} condition`, { [VALUE]: value, 'value-is-regex': 'true' });
const x509 = (ca, name, value) =>
  configure(`${ca} x509`, { [`x509-cert-auth.${name}`]: value });
const exported = (content = realm) => [
  '--realm-export',
  election.directory.write('realm.json', JSON.stringify(content)),
];

async function preflight(
  flags = exported(),
  env = {},
  until = daysFromNow(1).toJSON(),
) {
  const result = await runCli(
    ['preflight', '--board', BOARD, '--until', until, '--json', ...flags],
    {
      env: { ELECTORAL_LOG_CA_BUNDLE: election.bundle, ...env },
      timings: { regexTimeoutMs: 200 },
    },
  );
  const findings = jsonLines(result.stdout);
  const linesOf = (wanted) =>
    findings
      .filter(({ state }) => state === wanted)
      .map(({ check, detail }) => `${check}: ${detail}`)
      .join('\n');
  return {
    ...result,
    findings,
    failing: linesOf('failing'),
    unchecked: linesOf('unchecked'),
  };
}

it('passes a sound realm, and lists what it could not check', async () => {
  expect(await preflight(exported([{ realm: 'master' }, realm]))).toMatchObject(
    {
      code: 0,
      failing: '',
      stderr: expect.stringContaining(
        'Not checked: edge, time stamps, clocks, service, test login.',
      ),
    },
  );
});

it.each([
  ['a pattern', () => pattern('AC Ejemplo Emp.*')],
  [
    "Java's quoting and case",
    () => pattern('(?i)\\Qac ejemplo\\E\\ empleados'),
  ],
  [
    'a last sub-flow for all others',
    () => {
      configure('AC Notarios S.A. condition', {
        [VALUE]: 'AC Ejemplo .*|AC Raíz.*',
        'value-is-regex': 'true',
        negate: 'true',
      });
    },
  ],
  [
    'a password form that a refusal does not reach',
    () =>
      stepsOf('voters').push({
        requirement: 'ALTERNATIVE',
        authenticator: 'auth-username-password-form',
        priority: 9,
      }),
  ],
  ['events that last long enough', () => (realm.eventsExpiration = 2 * 86_400)],
])('takes %s', async (_, change) => {
  change();
  expect(await preflight()).toMatchObject({ code: 0, failing: '' });
});

it.each([
  [
    'a pattern that matches only a part',
    () => pattern('Empleados'),
    /no sub-flow takes the cert-type "AC Ejemplo Empleados"/,
  ],
  [
    'a pattern that is read as text',
    () => configure(`${STAFF} condition`, { [VALUE]: 'AC Ejemplo Emp.*' }),
    /no CA of the bundle reaches "AC Ejemplo Empleados"/,
  ],
  [
    'a negated condition',
    () => configure(`${STAFF} condition`, { negate: 'TRUE' }),
    /no sub-flow takes the cert-type "AC Ejemplo Empleados"/,
  ],
  [
    'a name in another Unicode form',
    () =>
      configure(`${CITIZENS} condition`, {
        [VALUE]: CITIZENS.normalize('NFD'),
      }),
    /no sub-flow takes/,
  ],
  [
    'a classifier that comes too late',
    () => (stepsOf('voters')[0].priority = 9),
    /no sub-flow takes/,
  ],
  [
    'a flow that is not bound',
    () => (realm.browserFlow = 'other'),
    /no browser flow in use/,
  ],
  ['a disabled realm', () => (realm.enabled = false), /is disabled/],
  [
    'a CA that ends during the election',
    async () => {
      const { root, citizens, staff, company } = election.cas;
      election.trust(
        root,
        citizens,
        staff,
        await issueCa(company.name, { by: root, notAfter: daysFromNow(0.5) }),
      );
    },
    /^CAs: .* is valid only until/,
  ],
  ['an empty bundle', () => election.trust(), /the bundle is empty/],
  [
    "another CA's CRL",
    () => election.publishCrl({ by: election.cas.staff }),
    /^CRLs: no CRL .* is that CA's own/,
  ],
  [
    'a page in place of a CRL',
    () => (election.crl.answer = () => '<html>'),
    /^CRLs: /,
  ],
  [
    'a stale CRL that Keycloak goes on using',
    () => {
      election.publishCrl({ hours: -1 });
      configure(`${CITIZENS} x509`, {
        'x509-cert-auth-crl-abort-if-non-updated': 'false',
      });
    },
    /a newly revoked certificate logs in/,
  ],
  [
    "a responder with a stranger's signature",
    async () => {
      election.ocsp.answer = election.openssl.responder(election.cas.staff, {
        signer: await issueCa('CN=Stranger'),
      });
    },
    /^OCSP: .* refuses each of its voters/,
  ],
  [
    'events that expire too soon',
    () => (realm.eventsExpiration = 3600),
    /ends before the polls close/,
  ],
  [
    'events without failures',
    () => (realm.enabledEventTypes = ['LOGIN']),
    /does not save LOGIN_ERROR/,
  ],
])('names %s, with a fix', async (_, change, line) => {
  await change();
  const { code, failing, findings } = await preflight();
  expect({ code, failing }).toEqual({
    code: 1,
    failing: expect.stringMatching(line),
  });
  expect(findings.filter(({ state, fix }) => state !== 'ok' && !fix)).toEqual(
    [],
  );
});

it.each([
  [
    'a pattern that only Java reads',
    () => pattern('AC Ejemplo Emp.*+'),
    /regular expression/,
  ],
  [
    'a pattern that never ends',
    () => pattern('((.*)*)*(.*)*!'),
    /regular expression/,
  ],
  [
    "a CRL in Keycloak's files",
    () => x509(CITIZENS, 'crl-relative-path', 'crl.pem'),
    /is a file of Keycloak's/,
  ],
  [
    "a responder that the voter's certificate names",
    () => x509(STAFF, 'ocsp-responder-uri', ''),
    /named by each voter's certificate/,
  ],
  [
    'a condition that Keycloak hides',
    () => configure(`${CITIZENS} condition`, { [VALUE]: '**********' }),
    /which Keycloak hides[^]*CRLs: the step of .* is not known/,
  ],
])('does not pass %s for checked', async (_, change, line) => {
  change();
  expect(await preflight()).toMatchObject({
    failing: '',
    unchecked: expect.stringMatching(line),
  });
});

it('exits 2 unless the realm and the bundle were read', async () => {
  const cannotTell = {
    code: 2,
    stderr: expect.stringContaining('CANNOT TELL'),
  };
  expect(await preflight([])).toMatchObject(cannotTell);
  expect(
    await preflight([], {
      ...keycloak.env(),
      ELECTORAL_LOG_KEYCLOAK_CLIENT_SECRET: 'wrong',
    }),
  ).toMatchObject(cannotTell);
  expect(
    await preflight(exported(), {
      ELECTORAL_LOG_CA_BUNDLE: `${election.bundle}.gone`,
    }),
  ).toMatchObject(cannotTell);
});

it("reads the admin API as it reads an export, and names Keycloak's clock", async () => {
  keycloak.holds(ELECTION, []);
  pattern('Empleados');
  Object.assign(keycloak, { exported: realm, aheadMs: 0 });
  const { failing } = await preflight();
  expect(await preflight([], keycloak.env())).toMatchObject({
    code: 1,
    failing,
  });
  keycloak.aheadMs = -60_000;
  expect((await preflight([], keycloak.env())).failing).toMatch(
    /clock of this machine is 6[01] s ahead of that of Keycloak/,
  );
});

it.each([
  [
    "another election's export",
    () => preflight(exported({ ...realm, realm: 'master' })),
    'has no realm',
  ],
  [
    'an export without flows',
    () => preflight(exported({ realm: realm.realm })),
    'authenticationFlows',
  ],
  [
    'a time that has passed',
    () => preflight(exported(), {}, '2020-01-01'),
    'has passed',
  ],
  [
    'a test login without TLS',
    () =>
      preflight([
        '--login-url',
        election.crl.url,
        '--certificate',
        election.bundle,
      ]),
    'https://',
  ],
  [
    'a test voter without a key',
    () =>
      preflight([
        '--login-url',
        election.crl.url.replace('http', 'https'),
        '--certificate',
        election.bundle,
      ]),
    'its key',
  ],
])('refuses %s', async (_, run, message) => {
  expect(await run()).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
