import { readFileSync } from 'node:fs';
import { generateSamplePki } from '../../diagnosis/certificates/samples.ts';
import { scratchDirectory } from '../support/cli.ts';
import { certificateOf } from '../support/events.ts';
import { createBoard, sqliteLedger } from './board.ts';
import {
  describeInChromium,
  findBarriers,
  launchChromium,
  tabTo,
} from './chromium.ts';
import { playIncident } from './morning.ts';
import { siteServer } from './serve.ts';

describeInChromium('the site, for everyone who uses it', () => {
  const serve = siteServer();
  const directory = scratchDirectory();
  let browser, page, env, ledger, board, quiet, url, pki;

  beforeAll(async () => {
    ({ env, ledger } = await sqliteLedger(directory.path));
    board = await createBoard(ledger);
    quiet = await createBoard(ledger);
    await playIncident(board);
    await board.fail(['user_not_found', 'access_denied'], {
      at: Date.now(),
      certificate: certificateOf(`Jiménez ${'W'.repeat(60)}`, 'X'.repeat(64)),
    });
    pki = await generateSamplePki();
    env.ELECTORAL_LOG_CA_BUNDLE = directory.write('bundle.pem', pki.bundlePem);
    url = await serve(env);
    browser = await launchChromium();
  });
  afterEach(() => page.close());
  afterAll(async () => {
    await browser?.close();
    ledger.close();
  });

  const open = (path, { name } = board) =>
    page.goto(`${url}${path}?board=${name}`);
  const loaded = (action) => Promise.all([page.waitForEvent('load'), action()]);
  async function submit(path, field, text) {
    await open(path);
    await page.locator(field).fill(text);
    await loaded(() => page.locator('main form button').click());
  }

  it.each([
    ['en', 1280],
    ['es', 360],
  ])('has no barrier on any page, in %s at %d px', async (locale, width) => {
    page = await browser.newPage({ locale, viewport: { width, height: 800 } });
    const guarded = await serve({ ELECTORAL_LOG_WEB_TOKEN: 'x'.repeat(16) });
    const paths = [
      '/',
      '/voters',
      '/incidents',
      '/locked-out',
      '/log',
      '/diagnose',
      '/nothing',
    ];
    const pages = {
      ...Object.fromEntries(paths.map((path) => [path, () => open(path)])),
      boards: () => page.goto(url),
      voters: () => submit('/voters', '#voter', 'votante'),
      near: () => submit('/voters', '#voter', 'gimenez'),
      voter: () => submit('/voters', '#voter', 'jimenez'),
      diagnosis: () => submit('/diagnose', '#pasted', pki.untrusted.pem),
      signIn: () => page.goto(guarded),
    };
    const barriers = [];
    for (const [name, show] of Object.entries(pages)) {
      await show();
      await page
        .locator('details')
        .evaluateAll((all) => all.forEach((each) => (each.open = true)));
      expect(await page.locator('html').getAttribute('lang')).toBe(locale);
      expect(await page.locator('body').innerText()).not.toMatch(/\{\w+\}/);
      barriers.push(
        ...(await findBarriers(page)).map((each) => `${name}: ${each}`),
      );
    }
    expect(barriers).toEqual([]);

    await page.evaluate(() => document.querySelector('label').remove());
    expect(await findBarriers(page)).toEqual([expect.stringMatching(/^label/)]);
  });

  it("goes from the banner to an incident's CSV by keyboard alone", async () => {
    page = await browser.newPage();
    await open('/');
    await tabTo(page.getByRole('link', { name: 'Show the 55 voters' }));
    await loaded(() => page.keyboard.press('Enter'));
    await tabTo(page.getByLabel('Verdict'));
    await page.keyboard.type('Certificate not');
    await tabTo(page.getByRole('button', { name: 'Filter' }));
    await loaded(() => page.keyboard.press('Enter'));
    expect(page.url()).toMatch(/incident=ca-.*verdict=chain-not-trusted/);
    await tabTo(page.getByRole('link', { name: 'Download as CSV' }));
    const [file] = await Promise.all([
      page.waitForEvent('download'),
      page.keyboard.press('Enter'),
    ]);
    expect(
      readFileSync(await file.path(), 'utf8').match(/^.*Votante/gm),
    ).toHaveLength(55);
  });

  it('switches the language, and keeps it and the page', async () => {
    page = await browser.newPage({ locale: 'en-US' });
    await submit('/voters', '#voter', 'jimenez');
    const address = page.url();
    await loaded(() => page.getByRole('link', { name: 'Español' }).click());
    expect(page.url()).toBe(address);
    expect(await page.locator('body').innerText()).toMatch(
      /han fallado todos los accesos de AC Caída: 55 votantes.*No figura en el censo.*Qué hacer ahora: Ningún votante.*modelo de lenguaje/s,
    );
    await open('/log');
    expect(await page.title()).toBe('Registro · Soporte');
  });

  it('raises the alarm on a page that is open, and leaves its form alone', async () => {
    page = await browser.newPage();
    await page.clock.install();
    await open('/diagnose', quiet);
    await page.getByLabel('Or paste').fill('half a certificate');
    expect(await page.locator('#banner').innerText()).toBe('');
    await playIncident(quiet);
    await page.clock.runFor(5000);
    await page.getByRole('alert').getByText('1 incident is open').waitFor();
    expect(await page.locator('#banner').innerText()).toContain('55 voters');
    expect(await page.getByLabel('Or paste').inputValue()).toBe(
      'half a certificate',
    );
  });
});
