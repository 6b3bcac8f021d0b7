import { generateSamplePki } from '../../diagnosis/certificates/samples.ts';
import { freePort } from '../../dev/ports.ts';
import { scratchDirectory } from '../support/cli.ts';
import { certificateOf } from '../support/events.ts';
import { createBoard, sqliteLedger } from './board.ts';
import { describeInChromium, launchChromium, tabTo } from './chromium.ts';
import { siteServer } from './serve.ts';

const MARKUP = `Mallory <img src=x onerror=alert(1)>"'></h2><script>alert(2)</script>`;
const TOKEN = 'correct-horse-battery';

describeInChromium('the site in Chromium', () => {
  const serve = siteServer();
  const directory = scratchDirectory();
  let browser, page, problems, env, ledger, board, url, pki;

  beforeAll(async () => {
    ({ env, ledger } = await sqliteLedger(directory.path));
    board = await createBoard(ledger);
    const ana = { certificate: certificateOf('Ana Peña') };
    await board.fail(['user_not_found', 'access_denied'], ana);
    await board.login(ana);
    await board.login({ certificate: certificateOf('Eva Peña') });
    await board.fail(['access_denied'], {
      certificate: certificateOf(MARKUP, MARKUP),
      username: MARKUP,
    });
    pki = await generateSamplePki();
    env.ELECTORAL_LOG_CA_BUNDLE = directory.write('bundle.pem', pki.bundlePem);
    url = await serve(env);
    browser = await launchChromium();
  });
  afterAll(async () => {
    await browser?.close();
    ledger.close();
  });

  beforeEach(async () => {
    problems = [];
    page = await browser.newPage();
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('dialog', (dialog) => problems.push(dialog.message()));
    page.on('console', (message) => {
      if (/Content Security/i.test(message.text()))
        problems.push(message.text());
    });
  });
  afterEach(async () => {
    await page.close();
    expect(problems).toEqual([]);
  });

  const field = () => page.getByLabel("Voter's name");
  const text = () => page.locator('main').innerText();
  async function search(voter) {
    await field().fill(voter);
    await field().press('Enter');
    await page.waitForURL(/search=/);
  }
  async function submitCertificate() {
    await Promise.all([
      page.waitForEvent('load'),
      page.getByRole('button', { name: 'Check certificate' }).click(),
    ]);
  }

  it('finds a voter by keyboard alone, and puts no name in a URL', async () => {
    const requested = [];
    page.on('request', (request) => requested.push(request.url()));
    await page.goto(url);
    await tabTo(field());
    await page.keyboard.type('pena\n');
    await tabTo(page.getByRole('link', { name: 'Ana Peña' }));
    await page.keyboard.press('Enter');
    await tabTo(page.getByText('Rows 1 and 2'));
    await page.keyboard.press('Enter');
    expect(await text()).toMatch(
      /Has got in.*What to do next: Nothing(?!.*What to do next).*Logged in.*Not on the voter list Certain.*LOGIN_ERROR: user_not_found voter_cert_subject_dn=CN=Ana/s,
    );
    expect(
      requested.filter(
        (each) => !each.startsWith(url) || /pena|Ana/.test(each),
      ),
    ).toEqual([]);
  });

  it('shows markup in a DN, a CA and a search as text', async () => {
    await page.goto(url);
    expect(await text()).toContain(MARKUP);
    await search(MARKUP);
    expect(await field().inputValue()).toBe(MARKUP);
    expect(await page.locator('h2.name').innerText()).toBe(MARKUP);
    expect(await page.locator('main img, main script').count()).toBe(0);
  });

  it('refreshes without touching the typing, the focus or an open table', async () => {
    await page.clock.install();
    await page.goto(url);
    await page.getByText('Show as a table').click();
    await field().pressSequentially('half a na');
    expect(await page.locator('#logins').innerText()).toBe('2');
    await board.login({ username: 'latecomer' });
    await Promise.all([
      page.waitForRequest(`${url}/?board=${board.name}`),
      page.clock.runFor(5000),
    ]);
    await page.locator('#logins', { hasText: '3' }).waitFor();
    await page.keyboard.type('me');
    expect(await field().inputValue()).toBe('half a name');
    expect(await page.locator('details[open] td').allInnerTexts()).toEqual([
      '3',
      '2',
    ]);
    expect(
      await page.getByRole('img', { name: /3 logins and 2 failed/ }).count(),
    ).toBe(1);

    await page.context().setOffline(true);
    await page.clock.runFor(5000);
    await page.getByText('Cannot update').waitFor();
  });

  it('links to the workflow, and sends no referrer', async () => {
    const site = await serve({
      ...env,
      TEMPORAL_ADDRESS: `127.0.0.1:${await freePort()}`,
      TEMPORAL_UI_URL: url,
    });
    await page.goto(`${site}/voters`);
    await search('eva');
    // With Temporal down, the only match so far may be a namesake.
    await page.getByRole('link', { name: 'Eva Peña' }).click();
    const [request] = await Promise.all([
      page.waitForRequest(`${url}/namespaces/default/workflows/workflow-1`),
      page.getByRole('link', { name: 'Open in Temporal' }).click(),
    ]);
    expect(await request.allHeaders()).not.toHaveProperty('referer');
  });

  it('diagnoses a pasted or uploaded certificate, up to the limit', async () => {
    const upload = async (buffer) => {
      await page
        .getByLabel('Certificate file')
        .setInputFiles({ name: 'a.pem', mimeType: 'text/plain', buffer });
      await submitCertificate();
    };
    await page.goto(`${url}/diagnose`);
    await page.getByLabel('Or paste').fill(pki.untrusted.pem);
    await submitCertificate();
    expect(await text()).toMatch(/is not trusted.*AC Desconocida/s);
    await upload(Buffer.from(`\ufeff${pki.registered.pem}`, 'utf16le'));
    expect(await text()).toMatch(/is trusted.*Root authority\s+AC Raíz/s);
    await upload(Buffer.alloc(3e6));
    expect(await text()).toContain('the limit is 1 MiB');
  });

  it('fits a narrow screen', async () => {
    const width = () =>
      page.evaluate(() => document.documentElement.scrollWidth);
    await page.setViewportSize({ width: 320, height: 640 });
    await page.goto(url);
    expect(await width()).toBe(320);
    await search('mallory');
    expect(await width()).toBe(320);
    await page.goto(`${url}/diagnose`);
    expect(await width()).toBe(320);
  });

  it('signs in with the token, and out again', async () => {
    await page.goto(await serve({ ...env, ELECTORAL_LOG_WEB_TOKEN: TOKEN }));
    const signIn = async (token) => {
      await page.getByLabel('Access token').fill(token);
      await page.keyboard.press('Enter');
    };
    await signIn('a guess');
    await page.getByText('That token is wrong').waitFor();
    await signIn(TOKEN);
    await search('eva');
    expect(await text()).toContain('Eva Peña');
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByLabel('Access token').waitFor();
    expect(await page.context().cookies()).toEqual([]);
  });
});
