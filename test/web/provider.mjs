// A real OpenID Connect provider, in its own process because it is an ES module.
// Like Keycloak, it puts roles only in the access token. They are read from a file
// each time, so that a test can take one away.
// Usage: node provider.mjs <port> <redirect URL> <rights file>
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';

const [port, redirectUrl, rightsFile] = process.argv.slice(2);
const rightsOf = (name) => JSON.parse(readFileSync(rightsFile, 'utf8'))[name];
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });

const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [
    {
      client_id: 'help-desk',
      client_secret: 'a-client-secret',
      redirect_uris: [redirectUrl],
      post_logout_redirect_uris: [redirectUrl],
      grant_types: ['authorization_code', 'refresh_token'],
    },
  ],
  jwks: { keys: [privateKey.export({ format: 'jwk' })] },
  pkce: { required: () => true },
  claims: { openid: ['sub'], profile: ['preferred_username'] },
  findAccount: (_, id) => ({
    accountId: id,
    claims: () => ({ sub: id, preferred_username: id.replace('id-', '') }),
  }),
  issueRefreshToken: () => true,
  rotateRefreshToken: true,
  extraTokenClaims: (_, token) => {
    const { roles, tenants } = rightsOf(token.accountId.replace('id-', ''));
    return { realm_access: { roles }, desk: { tenants } };
  },
  features: {
    rpInitiatedLogout: {
      // Keycloak does not ask either.
      logoutSource(context, form) {
        context.body = `${form}<input form="op.logoutForm" name="logout" value="yes"><script>document.forms[0].submit()</script>`;
      },
    },
    devInteractions: { enabled: false },
    resourceIndicators: {
      defaultResource: () => 'urn:account',
      useGrantedResource: () => true,
      getResourceServerInfo: () => ({
        scope: 'profile',
        accessTokenFormat: 'jwt',
        accessTokenTTL: 1,
      }),
    },
  },
});

async function interact(request, response) {
  if (request.method === 'GET') {
    response.setHeader('content-type', 'text/html');
    return response.end(
      '<form method="post"><input name="user" aria-label="User"></form>',
    );
  }
  const user = new URLSearchParams(await text(request)).get('user');
  const accountId = `id-${user}`;
  const grant = new provider.Grant({ accountId, clientId: 'help-desk' });
  grant.addOIDCScope('openid profile');
  grant.addResourceScope('urn:account', 'profile');
  const result = user
    ? { login: { accountId }, consent: { grantId: await grant.save() } }
    : { error: 'access_denied' };
  await provider.interactionFinished(request, response, result);
}

const answer = provider.callback();
createServer((request, response) => {
  // With `null` in the file, it answers as a proxy does whose server is down.
  if (readFileSync(rightsFile, 'utf8') === 'null')
    return response.writeHead(502).end();
  (request.url.startsWith('/interaction/') ? interact : answer)(
    request,
    response,
  );
}).listen(Number(port), '127.0.0.1');
