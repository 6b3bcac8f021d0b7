import type { SettingsReader } from './reader.ts';

const PREFIX = 'ELECTORAL_LOG_KEYCLOAK_';

/** A service account that may view the elections' realms and events. */
export interface KeycloakSettings {
  /** Without a slash at its end. */
  url: string;
  /** The account's own realm. */
  realm: string;
  clientId: string;
  clientSecret: string;
}

/** Not Windmill's KEYCLOAK_* variables: its account may change everything. */
export function readKeycloakSettings(
  read: SettingsReader,
): KeycloakSettings | undefined {
  const names = ['URL', 'CLIENT_ID', 'CLIENT_SECRET'].map(
    (name) => PREFIX + name,
  );
  if (!names.some((name) => read.has(name))) return undefined;
  const text = read.required(`${PREFIX}URL`);
  const clientId = read.optional(`${PREFIX}CLIENT_ID`) ?? 'electoral-log';
  const clientSecret = read.required(`${PREFIX}CLIENT_SECRET`);
  read.checkUrl(`${PREFIX}URL`, text, ['https', 'http']);
  const [, url = '', realm = 'master'] =
    /^(.*?)(?:\/realms\/([^/]+))?\/*$/s.exec(text) ?? [];
  return { url, realm, clientId, clientSecret };
}
