import { join } from 'node:path';
import type { SettingsReader } from '../../settings/reader.ts';
import { TENANTS_CLAIM } from '../../settings/sources.ts';
import { isLoopback } from '../http/loopback.ts';

export const CALLBACK_PATH = '/sign-in/callback';

const ISSUER = 'ELECTORAL_LOG_WEB_OIDC_ISSUER';
const CLIENT_ID = 'ELECTORAL_LOG_WEB_OIDC_CLIENT_ID';
const CLIENT_SECRET = 'ELECTORAL_LOG_WEB_OIDC_CLIENT_SECRET';
const ROLE = 'ELECTORAL_LOG_WEB_OIDC_ROLE';
const SITE_URL = 'ELECTORAL_LOG_WEB_URL';

export interface ProviderSettings {
  issuer: string;
  clientId: string;
  clientSecret?: string;
  role: string;
  tenantsClaim?: string;
  redirectUrl: string;
}

function readSecureUrl(read: SettingsReader, name: string): string {
  const text = read.required(name).trim();
  const url = URL.parse(text);
  const isSafe =
    url?.protocol === 'https:' ||
    (url?.protocol === 'http:' && isLoopback(url.hostname));
  if (text && !isSafe) {
    read.problem(`${name} must start with https://, or http:// on loopback`);
  }
  return text;
}

/** Nothing if none of the variables is set. With only some, it is a problem. */
export function readProviderSettings(
  read: SettingsReader,
): ProviderSettings | undefined {
  const names = [ISSUER, CLIENT_ID, CLIENT_SECRET, ROLE, TENANTS_CLAIM];
  if (!names.some((name) => read.has(name))) return undefined;
  const siteUrl = URL.parse(readSecureUrl(read, SITE_URL));
  if (siteUrl && siteUrl.pathname !== '/') {
    read.problem(`${SITE_URL} must have no path`);
  }
  return {
    issuer: readSecureUrl(read, ISSUER),
    clientId: read.optional(CLIENT_ID)?.trim() ?? 'help-desk',
    clientSecret: read.optional(CLIENT_SECRET),
    role: read.optional(ROLE)?.trim() ?? 'help-desk',
    tenantsClaim: read.optional(TENANTS_CLAIM)?.trim(),
    redirectUrl: `${siteUrl?.origin}${CALLBACK_PATH}`,
  };
}

/** By default it lies beside the index, the one place where the site can surely write. */
export function readRecordPath(
  read: SettingsReader,
  indexDirectory: string,
): string {
  return (
    read.optional('ELECTORAL_LOG_WEB_ACCESS_RECORD') ??
    join(indexDirectory, 'access-record.jsonl')
  );
}
