// Staff at a shared desk: Chromium, the help desk and Keycloak, behind nginx with TLS.

import { rmSync, writeFileSync } from 'node:fs';
import { waitUntil, sleep } from '../support/wait.ts';
import { launchChromium } from '../web/launch-chromium.ts';
import { ELECTION } from './realm.ts';

const REALM = 'staff';
const TOKEN_SECONDS = 3;
export const STAFF_PASSWORD = 'rehearsal';

const member = (username, realmRoles, tenant) => ({
  ...{ username, realmRoles, enabled: true },
  ...{
    firstName: username,
    lastName: 'Example',
    email: `${username}@example.test`,
  },
  attributes: { tenants: [tenant] },
  credentials: [{ type: 'password', value: STAFF_PASSWORD }],
});

/** Sets Keycloak up as docs/help-desk-setup.md says. Returns the site's settings. */
export async function addStaffRealm({ keycloak, nginx }) {
  const [clientId, secret] = ['help-desk', crypto.randomUUID()];
  const mapper = {
    name: 'tenants',
    protocol: 'openid-connect',
    protocolMapper: 'oidc-usermodel-attribute-mapper',
    config: {
      'user.attribute': 'tenants',
      'claim.name': 'tenants',
      multivalued: 'true',
      'id.token.claim': 'true',
    },
  };
  await keycloak.admin('POST', '', {
    realm: REALM,
    enabled: true,
    accessTokenLifespan: TOKEN_SECONDS,
    roles: { realm: [{ name: 'help-desk' }] },
    clients: [
      {
        clientId,
        secret,
        redirectUris: [`${nginx.deskUrl}/sign-in/callback`],
        protocolMappers: [mapper],
      },
    ],
    users: [
      member('marta', ['help-desk'], ELECTION.tenantId),
      member('pablo', ['help-desk'], crypto.randomUUID()),
      member('visitor', [], ELECTION.tenantId),
    ],
  });
  return {
    NODE_EXTRA_CA_CERTS: nginx.caFile,
    ELECTORAL_LOG_WEB_URL: nginx.deskUrl,
    ELECTORAL_LOG_WEB_OIDC_ISSUER: `${nginx.staffLoginUrl}/realms/${REALM}`,
    ELECTORAL_LOG_WEB_OIDC_CLIENT_ID: clientId,
    ELECTORAL_LOG_WEB_OIDC_CLIENT_SECRET: secret,
    ELECTORAL_LOG_WEB_OIDC_ROLE: 'help-desk',
    ELECTORAL_LOG_WEB_OIDC_TENANTS_CLAIM: 'tenants',
  };
}

class Desk {
  constructor(stack, context, voter) {
    Object.assign(this, { stack, context, voter, url: stack.nginx.deskUrl });
  }

  async begin() {
    const page = await this.context.newPage();
    await page.goto(this.url);
    await page.getByRole('link', { name: 'staff account' }).click();
    // With the last person's session alive, Keycloak would not ask who this is.
    await page.locator('input#username:visible').waitFor();
    return page;
  }

  async signIn(username, page) {
    page ??= await this.begin();
    await page.locator('#username').fill(username);
    await page.locator('#password').fill(STAFF_PASSWORD);
    await page.keyboard.press('Enter');
    await page.locator('.brand').waitFor();
    return page;
  }

  name = (page) => page.locator('main').getByText(this.voter).first();

  async lookUp(page) {
    await page.goto(`${this.url}/voters`);
    await page.getByLabel("Voter's name").fill(this.voter);
    await page.keyboard.press('Enter');
    await this.name(page).waitFor();
    return page;
  }

  async expectNoSessionAtKeycloak() {
    await waitUntil(async () => {
      const stats = await this.stack.keycloak.admin(
        'GET',
        `/${REALM}/client-session-stats`,
      );
      if ((await stats.json()).length > 0)
        throw new Error('Keycloak still has a session');
    }, 10_000);
  }

  async duringOutage(act) {
    writeFileSync(this.stack.nginx.outageFile, '');
    await act().finally(() => rmSync(this.stack.nginx.outageFile));
  }
}

const signOut = (page) =>
  page.getByRole('button', { name: 'Sign out' }).click();

const SCENES = {
  async 'a sign-out clears a paused tab, and ends the session at Keycloak'(
    desk,
  ) {
    const first = await desk.lookUp(await desk.signIn('marta'));
    await first.getByRole('button', { name: 'Pause updates' }).click();
    await signOut(await desk.lookUp(await desk.context.newPage()));
    await desk.name(first).waitFor({ state: 'detached' });
    await desk.expectNoSessionAtKeycloak();
    await desk.begin();
  },
  async "another tenant's staff find no election"(desk) {
    const page = await desk.signIn('pablo');
    await page.getByText('No election event yet').waitFor();
    await page.goto(`${desk.url}/log.csv?board=${desk.stack.board}`);
    await page.getByText('no such election event').waitFor();
  },
  async 'an account without the role is signed out at Keycloak too'(desk) {
    await (
      await desk.signIn('visitor')
    )
      .getByText('does not have the role')
      .waitFor();
    await desk.expectNoSessionAtKeycloak();
  },
  async 'nobody gets in as the last person by editing the address'(desk) {
    const page = await desk.signIn('marta');
    await desk.context.clearCookies({ name: 'electoral_log_session' });
    await sleep(3000);
    const started = await desk.context.request.get(
      `${desk.url}/sign-in/start`,
      { maxRedirects: 0 },
    );
    const address = new URL(started.headers().location);
    for (const name of ['prompt', 'max_age']) address.searchParams.delete(name);
    await page.goto(address.href);
    await page.getByText('No password was asked for').waitFor();
    await desk.expectNoSessionAtKeycloak();
  },
  async 'an outage hides the voter, and the call goes on after it'(desk) {
    const page = await desk.lookUp(await desk.signIn('marta'));
    await desk.duringOutage(() => desk.name(page).waitFor({ state: 'hidden' }));
    await desk.name(page).waitFor();
  },
  async "after a sign-out in an outage, the next person is not asked for the last one's password"(
    desk,
  ) {
    const page = await desk.signIn('marta');
    await desk.duringOutage(async () => {
      await signOut(page);
      await page.getByText('You are not signed in').waitFor();
    });
    await desk.begin();
  },
  async 'two tabs sign in side by side'(desk) {
    const [first, second] = [await desk.begin(), await desk.begin()];
    await desk.lookUp(await desk.signIn('marta', first));
    // Keycloak's own page notices the other tab, and then asks only for the password.
    await second.getByText('re-authenticate').waitFor();
    await second.locator('#password').fill(STAFF_PASSWORD);
    await second.keyboard.press('Enter');
    await second.getByRole('button', { name: 'Sign out' }).waitFor();
    await desk.lookUp(first);
  },
};

/** What became of each scene: `ok`, or where it stopped. */
export async function playStaff(stack, voter) {
  const browser = await launchChromium();
  const results = {};
  for (const [name, play] of Object.entries(SCENES)) {
    // nginx has a made-up certificate.
    const context = await browser.newContext({ ignoreHTTPSErrors: true });
    results[name] = await play(new Desk(stack, context, voter)).then(
      () => 'ok',
      ({ message }) => message,
    );
    await context.close();
    await stack.keycloak.admin('POST', `/${REALM}/logout-all`);
  }
  await browser.close();
  return results;
}
