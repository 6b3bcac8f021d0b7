import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isGranted, toBoardName } from '../../core/events/election-event.ts';
import { freePort, isListening } from '../../dev/ports.ts';
import { ServerProcess } from '../../dev/server-process.ts';
import { readRights } from '../../web/access/claims.ts';
import { CLI, jsonLines, scratchDirectory } from '../support/cli.ts';
import { certificateOf } from '../support/events.ts';
import { waitUntil, sleep } from '../support/wait.ts';
import { createBoard, sqliteLedger } from './board.ts';
import {
  describeInChromium,
  findBarriers,
  launchChromium,
} from './chromium.ts';
import { playIncident } from './morning.ts';
import { textOf } from './serve.ts';

const TOKEN = 'correct-horse-battery';
const [NORTH, SOUTH, FIRST, SECOND] = Array.from({ length: 4 }, () =>
  crypto.randomUUID(),
);
const boardOf = (tenantId, electionEventId) =>
  toBoardName('test', { tenantId, electionEventId });
const staff = (...tenants) => ({ roles: ['help-desk'], tenants });
const RIGHTS = {
  marta: staff(`${NORTH}/${FIRST}`),
  pablo: staff(NORTH.toUpperCase()),
  chief: staff('*'),
  idle: staff(),
  voter: { roles: ['user'], tenants: [NORTH] },
};

// The built site runs in its own process, since Jest cannot load openid-client.
describeInChromium('sign-in with OpenID Connect', () => {
  const directory = scratchDirectory();
  const record = join(directory.path, 'record.jsonl');
  const giveRoles = (roles) =>
    directory.write('roles.json', JSON.stringify(roles));
  const outage = (isDown) => giveRoles(isDown ? null : RIGHTS);
  const servers = [];
  let browser, page, url, whileProviderIsDown;

  async function start(name, port, args, env = {}) {
    const command = [process.execPath, ...args];
    const isReady = () => isListening(port);
    const server = new ServerProcess({
      name,
      directory: join(directory.path, name),
      command,
      env,
      isReady,
    });
    servers.push(server);
    await server.start();
  }

  beforeAll(async () => {
    const { env, ledger } = await sqliteLedger(directory.path);
    const board = await createBoard(ledger, boardOf(NORTH, FIRST));
    await board.login({ certificate: certificateOf('Ana Peña') });
    await createBoard(ledger, boardOf(NORTH, SECOND));
    await playIncident(await createBoard(ledger, boardOf(SOUTH, FIRST)));
    ledger.close();
    const [port, providerPort] = [await freePort(), await freePort()];
    // Another host name, so that the way back from the provider is cross-site.
    url = `http://localhost:${port}`;
    await start('web', port, [CLI, 'web', `--port=${port}`], {
      ...env,
      ELECTORAL_LOG_WEB_URL: url,
      ELECTORAL_LOG_WEB_OIDC_ISSUER: `http://127.0.0.1:${providerPort}`,
      ELECTORAL_LOG_WEB_OIDC_CLIENT_ID: 'help-desk',
      ELECTORAL_LOG_WEB_OIDC_CLIENT_SECRET: 'a-client-secret',
      ELECTORAL_LOG_WEB_OIDC_ROLE: 'help-desk',
      ELECTORAL_LOG_WEB_OIDC_TENANTS_CLAIM: 'desk.tenants',
      ELECTORAL_LOG_WEB_TOKEN: TOKEN,
      ELECTORAL_LOG_WEB_ACCESS_RECORD: record,
    });
    whileProviderIsDown = await textOf(
      fetch(`http://127.0.0.1:${port}/sign-in/start`),
    );
    await start('provider', providerPort, [
      join(import.meta.dirname, 'provider.mjs'),
      String(providerPort),
      `${url}/sign-in/callback`,
      giveRoles(RIGHTS),
    ]);
    browser = await launchChromium();
  });
  beforeEach(async () => (page = await (await browser.newContext()).newPage()));
  afterEach(async () => {
    await page.context().close();
    giveRoles(RIGHTS);
  });
  afterAll(async () => {
    await browser?.close();
    await Promise.all(servers.map((server) => server.stop()));
  });

  const entriesOf = (user) =>
    jsonLines(readFileSync(record, 'utf8')).filter(({ name }) => name === user);
  const statusOfLog = async () => (await page.goto(`${url}/log`)).status();
  async function goToProvider() {
    await page.goto(url);
    await page.getByRole('link', { name: 'staff account' }).click();
    await page.getByLabel('User', { exact: true }).waitFor();
  }
  async function signIn(user) {
    await goToProvider();
    await page.getByLabel('User', { exact: true }).fill(user);
    await page.keyboard.press('Enter');
    await page.locator('.brand').waitFor();
  }

  it('says that the provider is down, and works once it is up', () => {
    expect(whileProviderIsDown).toContain(
      'The sign-in service does not answer',
    );
  });

  it('records what a named member of staff looks up, until they sign out', async () => {
    await signIn('marta');
    expect(await page.locator('header').innerText()).toContain('marta');
    await page.getByLabel("Voter's name").fill('ana');
    await page.keyboard.press('Enter');
    await page.locator('h2.name', { hasText: 'Ana Peña' }).waitFor();
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByLabel('Access token').waitFor();
    expect(await statusOfLog()).toBe(401);
    expect(entriesOf('marta')).toMatchObject(
      ['sign-in', 'search', 'open', 'sign-out'].map((action) => ({
        action,
        via: 'oidc',
        account: 'id-marta',
      })),
    );
    // The next person at the desk is asked who they are.
    await goToProvider();
  });

  it('refuses an account without the role', async () => {
    await signIn('voter');
    expect(await page.locator('main').innerText()).toContain(
      'does not have the role “help-desk”',
    );
    expect(await findBarriers(page)).toEqual([]);
    expect(await statusOfLog()).toBe(401);
    expect(entriesOf('voter')).toMatchObject([{ action: 'sign-in-refused' }]);
  });

  it('shows nothing of another tenant or election event, on any route', async () => {
    const elections = async () => (
      await page.goto(`${url}/?board=`),
      page.locator('#boards li').count()
    );
    await signIn('marta');
    for (const board of [boardOf(SOUTH, FIRST), boardOf(NORTH, SECOND)]) {
      for (const path of [
        '/',
        '/voters',
        '/voter',
        '/incidents',
        '/banner',
        '/locked-out',
        '/locked-out.csv',
        '/log',
        '/log.csv',
        '/diagnose',
      ]) {
        const response = await page.request.get(
          `${url}${path}?board=${board}&incomplete`,
        );
        expect([path, response.status()]).toEqual([path, 404]);
        expect(await response.text()).not.toMatch(/Votante|AC Caída/);
      }
    }
    expect(await elections()).toBe(1);
    for (const [user, count] of [
      ['pablo', 2],
      ['chief', 3],
    ]) {
      await page.getByRole('button', { name: 'Sign out' }).click();
      await page.getByLabel('Access token').waitFor();
      await signIn(user);
      await waitUntil(async () => {
        expect(await elections()).toBe(count);
        expect(/AC Caída/.test(await page.locator('#banner').innerText())).toBe(
          user === 'chief',
        );
      });
    }
  });

  it('refuses an account that is given no tenant', async () => {
    await signIn('idle');
    expect(await page.locator('main').innerText()).toContain(
      'not given any election',
    );
    await goToProvider();
  });

  it('clears a paused page when its rights change, and keeps a search from the next person', async () => {
    await signIn('marta');
    await page.getByLabel("Voter's name").fill('ana');
    await page.keyboard.press('Enter');
    await page.getByRole('button', { name: 'Pause updates' }).click();
    await page.locator('h2.name').waitFor();
    const search = page.url().replace('/voter?', '/voters?');
    giveRoles({ ...RIGHTS, marta: staff(SOUTH) });
    await page.getByText('Ana Peña').first().waitFor({ state: 'detached' });
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByLabel('Access token').waitFor();
    await signIn('chief');
    await page.goto(search);
    expect(await page.locator('main').innerText()).toContain(
      'This search has expired',
    );
  });

  it('keeps a search and the session while the provider is down', async () => {
    await signIn('marta');
    await page.getByLabel("Voter's name").fill('ana');
    await page.route('**/session', (route) => route.abort());
    outage(true);
    await sleep(1100);
    await page.keyboard.press('Enter');
    await page.locator('#waiting').waitFor();
    expect(await page.content()).not.toContain('Peña');
    expect(await findBarriers(page)).toEqual([]);
    await page.unrouteAll();
    outage(false);
    await page.locator('h2.name', { hasText: 'Ana Peña' }).waitFor();
  });

  it('renews a session until its role is taken away', async () => {
    await signIn('pablo');
    const twoTokensLater = Date.now() + 2200;
    while (Date.now() < twoTokensLater) expect(await statusOfLog()).toBe(200);
    giveRoles({ ...RIGHTS, pablo: { roles: [] } });
    await waitUntil(async () => expect(await statusOfLog()).toBe(401));
  });

  it('takes an answer only once, and only in the browser that asked', async () => {
    const answered = page.waitForRequest(/callback\?code=/);
    await signIn('marta');
    const answer = (await answered).url();
    await page.context().clearCookies();
    expect((await page.goto(answer)).status()).toBe(401);
    await goToProvider();
    expect((await page.goto(answer)).status()).toBe(401);
    expect(await statusOfLog()).toBe(401);
  });

  it('says that a sign-in was cancelled', async () => {
    await signIn('');
    expect(await page.locator('main').innerText()).toContain('was cancelled');
  });

  it('still takes the token', async () => {
    const headers = { authorization: `Bearer ${TOKEN}` };
    expect(
      await (
        await page.request.get(
          `${url}/log.csv?board=${boardOf(NORTH, FIRST)}`,
          { headers },
        )
      ).text(),
    ).toContain('Ana Peña');
    expect(entriesOf(null)).toMatchObject([{ via: 'token', action: 'export' }]);
  });
});

describe('the required role', () => {
  const roles = ['staff'];
  const toJwt = (claims) =>
    `a.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.c`;

  it.each([
    [{ realm_access: { roles } }, true],
    [{ resource_access: { desk: { roles } } }, true],
    [{ roles }, true],
    [{ resource_access: { account: { roles } } }, false],
    [{ realm_access: { roles: ['staff-candidate'] } }, false],
    [{ roles: 'not-staff' }, false],
    [{ sub: 'another', roles }, false],
    [{}, false],
  ])('is in %j: %s', (given, expected) => {
    const settings = { role: 'staff', clientId: 'desk' };
    const claims = { sub: 'me', ...given };
    expect(readRights(settings, 'me', claims, 'opaque')).toEqual({
      hasRole: expected,
    });
    expect(readRights(settings, 'me', { sub: 'me' }, toJwt(claims))).toEqual({
      hasRole: expected,
    });
  });

  it("comes with the tenants of a claim, also of one that is nested as Sequent's", () => {
    const claims = {
      sub: 'me',
      'https://hasura.io/jwt/claims': { 'x-hasura-tenant-id': NORTH },
      odd: [1],
    };
    const tenantsBy = (tenantsClaim) =>
      readRights({ tenantsClaim }, 'me', claims, '').tenants;
    expect(
      tenantsBy('https://hasura.io/jwt/claims.x-hasura-tenant-id'),
    ).toEqual([NORTH]);
    expect(['odd', 'absent', 'constructor'].flatMap(tenantsBy)).toEqual([]);
  });
});

it.each([
  [NORTH, true, true],
  [`${NORTH}/${FIRST}`, true, true],
  // A board's name has only the start of its tenant's id.
  [`${NORTH.slice(0, -1)}x`, true, false],
  ...[
    `${NORTH}/${SECOND}`,
    `${SOUTH}/${FIRST}`,
    `${NORTH}/`,
    FIRST,
    NORTH.slice(0, 8),
    '',
  ].map((grant) => [grant, false, false]),
])(
  'a grant number %# is held against the name, or against Hasura',
  (grant, byName, byHasura) => {
    const name = boardOf(NORTH, FIRST);
    expect(isGranted({ name }, [grant])).toBe(byName);
    expect(
      isGranted(
        { name, election: { tenantId: NORTH, electionEventId: FIRST } },
        [grant],
      ),
    ).toBe(byHasura);
    expect(isGranted({ name: 'unnamed' }, [grant])).toBe(false);
  },
);
