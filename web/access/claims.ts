import { z } from 'zod';
import type { ProviderSettings } from './settings.ts';

const Texts = z
  .union([z.array(z.string()), z.string().transform((one) => [one])])
  .catch([]);
const Roles = z.array(z.string()).catch([]);
const Access = z.object({ roles: Roles }).optional().catch(undefined);
const Claims = z.looseObject({
  sub: z.string(),
  roles: Roles,
  realm_access: Access,
  resource_access: z.record(z.string(), Access).catch({}),
});

/** Nothing, if the token is not a JWT. */
function readPayload(token: string): unknown {
  const payload = Buffer.from(token.split('.')[1] ?? '', 'base64url');
  try {
    return JSON.parse(payload.toString());
  } catch {
    return undefined;
  }
}

/** Dots lead into nested claims, but a claim that is named by a URL has dots of its own. */
function findClaim(claims: unknown, path: string): string[] {
  if (typeof claims !== 'object' || claims === null) return [];
  return Object.entries(claims).flatMap(([name, value]) => {
    if (name === path) return Texts.parse(value);
    return path.startsWith(`${name}.`)
      ? findClaim(value, path.slice(name.length + 1))
      : [];
  });
}

export interface Rights {
  /** In the realm, or in this client. */
  hasRole: boolean;
  /** The values of the tenants' claim. Absent if none is set, and the account sees all. */
  tenants?: string[];
}

/**
 * Keycloak puts roles only in the access token, unless it is told otherwise. That
 * token must have come straight from the provider: its signature is not checked here.
 */
export function readRights(
  {
    role,
    clientId,
    tenantsClaim,
  }: Pick<ProviderSettings, 'role' | 'clientId' | 'tenantsClaim'>,
  account: string | null,
  idTokenClaims: unknown,
  accessToken: string,
): Rights {
  const own = [idTokenClaims, readPayload(accessToken)]
    .flatMap((given) => Claims.safeParse(given).data ?? [])
    .filter(({ sub }) => sub === account);
  return {
    hasRole: own
      .flatMap((claims) => [
        claims,
        claims.realm_access,
        claims.resource_access[clientId],
      ])
      .some((access) => access?.roles?.includes(role)),
    tenants:
      tenantsClaim === undefined
        ? undefined
        : own.flatMap((claims) => findClaim(claims, tenantsClaim)),
  };
}
