import { randomUUID } from 'node:crypto';
import { formatBody } from '../../core/events/body.ts';
import { toRealmName } from '../../core/events/election-event.ts';
import { certificateOf, message } from './events.ts';
import { serveForFile } from './receiver.ts';

/**
 * One event, as Keycloak stores it and as Sequent's listener sends it. A login's
 * two user names differ, as they really do.
 */
export function happening(name, time, { error, ...stored } = {}) {
  const certificate = name && certificateOf(name);
  const type = stored.type ?? (error ? 'LOGIN_ERROR' : 'LOGIN');
  const userId = error ? undefined : `id-${name}`;
  const details = certificate
    ? {
        voter_cert_subject_dn: certificate.subjectDn,
        ca_cert_issuer_cn: certificate.issuerCn,
        code_id: randomUUID(),
        ...(!error && { username: name }),
      }
    : {};
  const event = {
    id: randomUUID(),
    time,
    type,
    realmId: 'r',
    userId,
    error,
    details,
    ...stored,
  };
  const isLogin = type.startsWith('LOGIN');
  const sent = {
    type,
    body: formatBody({
      error,
      denyType: 'none',
      certificate: isLogin ? certificate : undefined,
    }),
    userId: event.userId ?? 'null',
    username: event.userId
      ? `account of ${name}`
      : (event.details.username ?? 'unknown'),
  };
  const toMessage = (board) =>
    message(board, {
      message_type: type,
      body: sent.body,
      user_id: sent.userId,
      username: sent.username,
    });
  return { event, sent, toMessage };
}

/** A realm's export, as the admin API gives it out. */
function readRealm(realm, pathname) {
  const [area, kind, name] = pathname
    .split('/')
    .slice(4)
    .map(decodeURIComponent);
  const { authenticationFlows: flows, authenticatorConfig: configs } = realm;
  const list = (flow, level) =>
    flows
      .find(({ alias }) => alias === flow)
      .authenticationExecutions.flatMap((step) => [
        {
          level,
          requirement: step.requirement,
          displayName: step.flowAlias,
          authenticationFlow: step.authenticatorFlow,
          providerId: step.authenticator,
          authenticationConfig: step.authenticatorConfig,
        },
        ...(step.flowAlias ? list(step.flowAlias, level + 1) : []),
      ]);
  if (kind === 'config') return configs.find(({ alias }) => alias === name);
  if (kind === 'flows')
    return name ? list(name, 0) : flows.filter(({ topLevel }) => topLevel);
  return area === 'clients' ? [] : realm;
}

/** A mock of the routes that `compare` and `preflight` use. The rehearsal has the real ones. */
export function serveKeycloak() {
  const keycloak = serveForFile((body, { url, headers }) => {
    const { pathname, searchParams } = new URL(url, 'http://keycloak');
    const json = (value) => [200, JSON.stringify(value)];
    if (pathname.endsWith('/token')) {
      const iat = Math.floor((Date.now() + (keycloak.aheadMs ?? 0)) / 1000);
      const token = `token.${Buffer.from(JSON.stringify({ iat })).toString('base64url')}`;
      return body.includes('client_secret=secret')
        ? json({ access_token: token, expires_in: 60 })
        : [401];
    }
    if (!headers.authorization?.startsWith('Bearer token')) return [401];
    if (pathname === '/admin/realms')
      return json([{ realm: 'master' }, { realm: keycloak.realm }]);
    if (pathname.endsWith('/config')) return json(keycloak.config);
    if (!pathname.endsWith('/events'))
      return json(readRealm(keycloak.exported, pathname));
    keycloak.onPage?.();
    const number = (name, fallback) =>
      Number(searchParams.get(name) ?? fallback);
    return json(
      keycloak.events
        .filter(
          ({ time }) =>
            time >= number('dateFrom', 0) && time <= number('dateTo', Infinity),
        )
        // Keycloak sorts by time alone, so events of one millisecond come in any order.
        .sort((a, b) => b.time - a.time || Math.random() - 0.5)
        .slice(0, number('max', 100)),
    );
  });
  keycloak.holds = (board, events) => {
    const config = {
      eventsEnabled: true,
      enabledEventTypes: ['LOGIN', 'LOGIN_ERROR'],
    };
    Object.assign(keycloak, {
      realm: toRealmName(board),
      events,
      config,
      onPage: undefined,
    });
  };
  keycloak.env = () => ({
    ELECTORAL_LOG_KEYCLOAK_URL: keycloak.url,
    ELECTORAL_LOG_KEYCLOAK_CLIENT_ID: 'electoral-log',
    ELECTORAL_LOG_KEYCLOAK_CLIENT_SECRET: 'secret',
  });
  return keycloak;
}
