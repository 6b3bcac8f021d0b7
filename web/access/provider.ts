// Sign-in with OpenID Connect: the code flow, with PKCE, state and nonce.
//
// Desks are shared. So an account gets in only if its password was given during
// this very sign-in, and its rights are read again whenever its token runs out.

import * as client from 'openid-client';
import { SERVER_TIMEOUT_MS } from '../../board-index/deadlines.ts';
import { readRights, type Rights } from './claims.ts';
import type { ProviderSettings } from './settings.ts';
import type { Session, Staff } from './sessions.ts';

// For a provider that does not say how long its token lasts.
const DEFAULT_TOKEN_SECONDS = 300;

type Tokens = client.TokenEndpointResponse &
  client.TokenEndpointResponseHelpers;

/** Why the provider's account does not get in. */
export type Denial = 'noRole' | 'noTenant' | 'notFresh';

function toStaff(claims: client.IDToken): Staff {
  const name = [claims.preferred_username, claims.email].find(
    (each) => typeof each === 'string',
  );
  return { via: 'oidc', name: name ?? claims.sub, account: claims.sub };
}

function findDenial({ hasRole, tenants }: Rights): Denial | undefined {
  if (!hasRole) return 'noRole';
  return tenants?.length === 0 ? 'noTenant' : undefined;
}

export class Provider {
  /** Where a sign-out leads, once the provider has been asked. */
  signOutOrigin?: string;
  private discovered?: Promise<client.Configuration>;

  constructor(readonly settings: ProviderSettings) {}

  /** Where to send the browser, and the secrets that it must bring back unchanged. */
  async begin(): Promise<Record<'url' | 'state' | 'secrets', string>> {
    const verifier = client.randomPKCECodeVerifier();
    const state = client.randomState();
    const nonce = client.randomNonce();
    const url = client.buildAuthorizationUrl(await this.configuration(), {
      redirect_uri: this.settings.redirectUrl,
      scope: 'openid profile',
      code_challenge: await client.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
      state,
      nonce,
      // Anyone can take these out of the address, so `finish` checks their effect.
      prompt: 'login',
      max_age: '0',
    });
    return {
      url: url.href,
      state,
      secrets: [verifier, state, nonce, Date.now()].join('.'),
    };
  }

  /** Trades the provider's answer for a session, which must not start if there is a denial. */
  async finish(
    answer: URLSearchParams,
    secrets: string,
  ): Promise<{ session: Session; denial?: Denial }> {
    const [pkceCodeVerifier, expectedState, expectedNonce, begunAt] =
      secrets.split('.');
    if (!begunAt) throw new Error('this browser has not begun this sign-in');
    const tokens = await client.authorizationCodeGrant(
      await this.configuration(),
      new URL(`${this.settings.redirectUrl}?${answer.toString()}`),
      { pkceCodeVerifier, expectedState, expectedNonce },
    );
    const claims = tokens.claims();
    if (!claims) throw new Error('the provider sent no ID token');
    const session: Session = { staff: toStaff(claims) };
    const denial = this.keep(session, tokens);
    // Two spans, each on one clock, so the clocks need not agree.
    const passwordAge = claims.iat - (claims.auth_time ?? -Infinity);
    const isFresh =
      passwordAge <= Math.ceil((Date.now() - Number(begunAt)) / 1000);
    return { session, denial: isFresh ? denial : 'notFresh' };
  }

  /**
   * Where the browser ends the provider's session, and comes back with `state`.
   * Nothing if the provider has no such page. It throws if the provider is down.
   */
  async signOutUrl(
    idToken: string,
    state: string,
  ): Promise<string | undefined> {
    const configuration = await this.discover();
    if (!configuration.serverMetadata().end_session_endpoint) return undefined;
    return client.buildEndSessionUrl(configuration, {
      id_token_hint: idToken,
      // Keycloak allows a client's redirect URI here without further set-up.
      post_logout_redirect_uri: this.settings.redirectUrl,
      state,
    }).href;
  }

  /** Puts new tokens into a session, with the way to renew them. */
  private keep(session: Session, tokens: Tokens, earlierRefreshToken?: string) {
    const rights = readRights(
      this.settings,
      session.staff.account,
      tokens.claims(),
      tokens.access_token,
    );
    const denial = findDenial(rights);
    const refreshToken = tokens.refresh_token ?? earlierRefreshToken;
    const dueAt =
      Date.now() + 1000 * (tokens.expires_in ?? DEFAULT_TOKEN_SECONDS);
    let renewing: Promise<boolean> | undefined;
    const renew = async () => {
      if (refreshToken === undefined) return false;
      try {
        const renewed = await client.refreshTokenGrant(
          await this.configuration(),
          refreshToken,
        );
        return !this.keep(session, renewed, refreshToken);
      } catch (error) {
        if (
          error instanceof client.ResponseBodyError &&
          error.error === 'invalid_grant'
        )
          return false;
        renewing = undefined;
        throw error;
      }
    };
    session.tenants = rights.tenants;
    session.idToken = tokens.id_token ?? session.idToken;
    // Pages share one renewal, because a refresh token may be good only once.
    session.isStillAllowed = async () =>
      !denial && (Date.now() < dueAt || (renewing ??= renew()));
    return denial;
  }

  /** Asked for on first use, so that the site starts while the provider is down. */
  private configuration(): Promise<client.Configuration> {
    return (this.discovered ??= this.discover().catch((error: unknown) => {
      this.discovered = undefined;
      throw error;
    }));
  }

  private async discover(): Promise<client.Configuration> {
    const { issuer, clientId, clientSecret } = this.settings;
    const url = new URL(issuer);
    const configuration = await client.discovery(
      url,
      clientId,
      undefined,
      clientSecret ? client.ClientSecretBasic(clientSecret) : client.None(),
      {
        timeout: SERVER_TIMEOUT_MS / 1000,
        execute: [
          client.enableNonRepudiationChecks,
          // The settings allow plain HTTP only on loopback.
          ...(url.protocol === 'http:' ? [client.allowInsecureRequests] : []),
        ],
      },
    );
    const { end_session_endpoint: signOut = '' } =
      configuration.serverMetadata();
    this.signOutOrigin = URL.parse(signOut)?.origin;
    return configuration;
  }
}
