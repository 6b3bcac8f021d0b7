// Plants each fault that `preflight` names in the real servers, one at a time. Each must
// be the only thing that fails, and a voter must meet the effect that `preflight` claims.

import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { issueCa } from '../diagnosis/certificates/pki.ts';
import { jsonLines, runCli } from '../support/cli.ts';
import { sleep } from '../support/wait.ts';
import { daysFromNow } from './authorities.ts';
import { Browser, loginUrl } from './browser.ts';
import { waitFor } from './operator.ts';
import { readCommand, readPage } from './product.ts';
import { REALM } from './realm.ts';

const STAMPS =
  'message_interceptors.incoming.set_header_timestamp.overwrite = false';
const VALUE = 'conditional-auth-note-value';
const WAIT_MS = 4000;

/** A certificate of each CA, and two more that must be refused. One voter holds them all, so no incident opens. */
export async function addTestVoters(electorate) {
  const { cas } = electorate;
  const voter = await electorate.add('good');
  const all = {
    expired: await electorate.issue(voter, {
      ca: 'citizens',
      notAfter: daysFromNow(-1),
    }),
  };
  for (const ca of Object.keys(cas))
    all[ca] = await electorate.issue(voter, { ca });
  const forger = { ...(await issueCa(cas.unrouted.name)), good: [] };
  all.forged = await electorate.issue(voter, { ca: forger });
  return all;
}

/** Each change returns the way to undo it. */
function toChanges({ keycloak, published }) {
  const admin = (method, path, body) =>
    keycloak.admin(method, `/${REALM}${path}`, body);
  const get = async (path) => (await admin('GET', path)).json();
  const put = async (path, before, after) => {
    await admin('PUT', path, after);
    return () => admin('PUT', path, before);
  };
  const STEPS = '/authentication/flows/voters/executions';
  const find = async (name) =>
    (await get(STEPS)).find(({ displayName, alias, providerId }) =>
      [displayName, alias, providerId].includes(name),
    );
  return {
    async require(name, requirement) {
      const step = await find(name);
      return put(STEPS, step, { ...step, requirement });
    },
    async configure(alias, changes) {
      const path = `/authentication/config/${(await find(alias)).authenticationConfig}`;
      const before = await get(path);
      return put(path, before, {
        ...before,
        config: { ...before.config, ...changes },
      });
    },
    async events(changes) {
      const before = await get('/events/config');
      return put('/events/config', before, { ...before, ...changes });
    },
    async crl(change) {
      change();
      await admin('POST', '/clear-crl-cache');
      return () =>
        this.crl(() => [published.renewCrl(), published.down.clear()]);
    },
    trust({ pem }) {
      const before = readFileSync(published.truststore);
      appendFileSync(published.truststore, pem);
      return () => writeFileSync(published.truststore, before);
    },
  };
}

/** Lines for the scoreboard. */
export async function plantFaults(stack, cas, voters) {
  const { board, directory, nginx, published } = stack;
  const change = toChanges(stack);
  const lines = [];
  const expect = (about, want, got) => lines.push({ about, want, got });

  async function preflight(flags = [], env = {}) {
    const args = [
      'preflight',
      '--board',
      board,
      '--until',
      daysFromNow(1).toJSON(),
      '--json',
    ];
    const { code, stdout } = await runCli([...args, ...flags], {
      env: { ...stack.env, NODE_EXTRA_CA_CERTS: nginx.caFile, ...env },
    });
    const failing = jsonLines(stdout).filter(
      ({ state }) => state === 'failing',
    );
    return {
      code,
      failing: failing.map(({ check }) => check),
      text: failing.map(({ detail }) => detail).join('. '),
    };
  }
  async function tryLogin(name) {
    const { gotIn, events, status } = await new Browser(nginx).logIn(
      voters[name],
    );
    return `${gotIn ? 'in' : status === 200 ? 'a form' : 'refused'}${events.length > 0 ? '' : ', not logged'}`;
  }
  async function names(about, checks, words, ...how) {
    const { code, failing, text } = await preflight(...how);
    expect(
      about,
      { code: 1, checks, words },
      { code, checks: failing, words: text.includes(words) ? words : text },
    );
  }
  async function plant(
    about,
    changes,
    [checks, words],
    [voter, effect],
    ...how
  ) {
    const undos = [];
    for (const each of changes) undos.push(await each());
    await names(about, checks, words, ...how);
    expect(
      `${about}: its effect`,
      effect,
      await (voter.call ? voter() : tryLogin(voter)),
    );
    for (const undo of undos.toReversed()) await undo();
  }
  const testLogin = (name) => {
    writeFileSync(
      directory.at('test-voter.pem'),
      voters[name].pem + voters[name].key,
      { mode: 0o600 },
    );
    return [
      '--login-url',
      loginUrl(nginx),
      '--certificate',
      directory.at('test-voter.pem'),
    ];
  };
  const rows = () => readCommand(stack, 'search');
  /** Whether a login that waits in the queue is logged with its own time. */
  async function keepsItsTime() {
    await stack.service.stop();
    // Counted only now, since the service stores earlier logins as it stops.
    const { length } = await rows();
    await tryLogin('staff');
    const at = Date.now();
    await sleep(WAIT_MS);
    await stack.service.start();
    const all = await waitFor(rows, (found) => found.length > length);
    return Date.parse(all.at(-1).time) <= at;
  }

  // The day itself had these three.
  await names(
    'the realm of the day',
    ['sub-flows', 'sub-flows', 'time stamps'],
    'AC Ejemplo Colegios',
  );
  expect(
    'their effects',
    ['refused', 'refused', false],
    [
      await tryLogin('unrouted'),
      await tryLogin('unknown'),
      await keepsItsTime(),
    ],
  );

  await change.require(cas.unrouted.alias, 'CONDITIONAL');
  await change.require(cas.unknown.alias, 'DISABLED');
  await change.require('others', 'CONDITIONAL');
  await stack.broker.stop();
  appendFileSync(directory.at('rabbitmq/rabbitmq.conf'), `\n${STAMPS}\n`);
  await stack.broker.start();
  // The listener connects again at its first event after that.
  await waitFor(
    () => tryLogin('staff'),
    (result) => result === 'in',
  );
  expect('a stamped login keeps its time', true, await keepsItsTime());
  const isSound = async () =>
    expect(
      'a sound realm',
      { code: 0, failing: [], text: '' },
      await waitFor(
        () => preflight(testLogin('citizens')),
        ({ code }) => code === 0,
      ),
    );
  await isSound();
  const sound = {
    citizens: 'in',
    staff: 'in',
    unrouted: 'in',
    company: 'in',
    forged: 'refused',
    expired: 'refused',
  };
  for (const [name, want] of Object.entries(sound))
    expect(`a sound realm: ${name}`, want, await tryLogin(name));

  const configure = (ca, step, settings) => () =>
    change.configure(`${ca.alias} ${step}`, settings);
  const routed = (ca) => [
    () => change.trust(ca),
    () => change.require(ca.alias, 'CONDITIONAL'),
  ];
  const crl = (how) => [() => change.crl(how)];
  const forger = await issueCa(cas.citizens.name);
  const strictStatus = async (name) =>
    (await new Browser(nginx).open(nginx.strictUrl, voters[name])).statusCode;
  await plant(
    'a name with its comma',
    [configure(cas.company, 'condition', { [VALUE]: 'AC Notarios, S.A.' })],
    [['sub-flows', 'sub-flows'], 'no sub-flow takes'],
    ['company', 'refused'],
  );
  await plant(
    'a negated pattern',
    [() => change.configure('others condition', { [VALUE]: 'AC Ejemplo .*' })],
    [['sub-flows', 'sub-flows'], 'stopped in "others"'],
    ['company', 'refused'],
  );
  await plant(
    'a CA without its root',
    routed(cas.rootless),
    [['CAs'], 'no self-signed root'],
    ['rootless', 'refused'],
  );
  await plant(
    'a CA that has ended',
    routed(cas.ended),
    [['CAs'], 'valid only until'],
    ['ended', 'refused'],
  );
  await plant(
    'a CA that the edge lacks',
    [],
    [['edge'], 'Ciudadanía'],
    [
      async () => [await strictStatus('citizens'), await strictStatus('staff')],
      [400, 200],
    ],
    [],
    { ELECTORAL_LOG_EDGE_BUNDLE: published.strictStore },
  );
  await plant(
    'a stale CRL',
    crl(published.outdateCrl),
    [['CRLs', 'test login'], 'ran out at'],
    ['citizens', 'refused'],
    testLogin('citizens'),
  );
  await plant(
    'a CRL that does not load',
    crl(() => published.down.add('/citizens.crl')),
    [['CRLs'], '503'],
    ['citizens', 'refused'],
  );
  await plant(
    "a CRL with another's signature",
    crl(() => published.issueCrl(-1, 30, forger)),
    [['CRLs'], 'not signed'],
    ['citizens', 'refused'],
  );
  await plant(
    'a responder that is down',
    crl(() => published.down.add('/ocsp')),
    [['OCSP'], 'no usable answer'],
    ['staff', 'refused'],
  );
  await plant(
    'no revalidation',
    [
      configure(cas.unrouted, 'x509', {
        'x509-cert-auth.revalidate-certificate-enabled': 'false',
      }),
    ],
    [['revalidation'], 'home-made'],
    ['forged', 'in'],
  );
  await plant(
    'a password fallback',
    [() => change.require('auth-username-password-form', 'ALTERNATIVE')],
    [['password fallback'], 'never shows'],
    ['expired', 'a form, not logged'],
  );

  async function isWarnedOf() {
    await stack.trigger('authorities');
    const page = await waitFor(
      () => readPage(stack, '/'),
      (text) => text.includes('runs out'),
    );
    const readGauge = async () =>
      Number(
        /crl_due_at_seconds\S* (\d+)/.exec(
          await (await fetch(`${stack.serviceUrl}/metrics`)).text(),
        )?.[1],
      );
    const isSoon = (seconds) =>
      Math.abs(seconds - Date.now() / 1000 - 7200) < 300;
    return [
      page.includes('runs out'),
      isSoon(await waitFor(readGauge, isSoon)),
      await tryLogin('citizens'),
    ];
  }
  await plant(
    'a CRL that runs out in two hours',
    crl(() => published.issueCrl(-1, 2 / 24)),
    [['CRLs'], 'runs out at'],
    [isWarnedOf, [true, true, 'in']],
  );
  await stack.trigger('authorities');

  const noListener = () =>
    change.events({ eventsListeners: ['jboss-logging'] });
  const addMissing = async () =>
    (await readCommand(stack, 'compare', '--board', board, '--add-missing')).at(
      -1,
    ).added ?? 0;
  await plant(
    'no listener',
    [noListener],
    [['listener'], 'no login reaches'],
    ['staff', 'in, not logged'],
  );
  expect('a stored event comes back', 1, await waitFor(addMissing, Boolean));
  await plant(
    'no stored events',
    [noListener, () => change.events({ eventsEnabled: false })],
    [['listener', 'stored events'], 'saves no events'],
    ['staff', 'in, not logged'],
  );
  expect('one that was not stored does not', 0, await addMissing());

  await stack.feeder.stop();
  await plant(
    'no feeder',
    [],
    [['keycloak-log'], 'has stopped'],
    [
      async () => {
        const attempts = () => readCommand(stack, 'attempts');
        const { length } = await attempts();
        await tryLogin('expired');
        const last = (
          await waitFor(
            attempts,
            (all) => all.length > length && all.at(-1).verdict,
          )
        ).at(-1);
        return [last.verdict, last.cause];
      },
      ['chain-not-trusted', null],
    ],
  );
  await stack.feeder.start();
  await isSound();
  return lines;
}
