import type { LedgerSettings } from '../ledger/open.ts';
import { readIndexDirectory } from '../settings/alarm.ts';
import {
  readBundleSettings,
  type BundleSettings,
} from '../settings/bundles.ts';
import { readLedgerSettings } from '../settings/connections.ts';
import {
  readCatalogueSettings,
  readPipelineSettings,
  type CatalogueSettings,
  type PipelineSettings,
} from '../settings/sources.ts';
import type { SettingsReader } from '../settings/reader.ts';
import {
  readProviderSettings,
  readRecordPath,
  type ProviderSettings,
} from './access/settings.ts';
import { isLoopback } from './http/loopback.ts';

const DEFAULT_PORT = 8234;

/** How the site is served. */
export interface SiteSettings {
  host: string;
  port: number;
  token?: string;
  provider?: ProviderSettings;
  indexDirectory: string;
  recordPath: string;
  /** The cert-types that have a sub-flow in Keycloak. */
  certTypes: string[];
}

/** What the site reads. It works without any one of these. */
export interface SourceSettings extends CatalogueSettings, PipelineSettings {
  ledger?: LedgerSettings;
  bundles: BundleSettings;
}

export function readSiteSettings(
  read: SettingsReader,
  defaultIndexDirectory: string,
): SiteSettings {
  const host = read.optional('ELECTORAL_LOG_WEB_HOST') ?? '127.0.0.1';
  const token = read.optional('ELECTORAL_LOG_WEB_TOKEN');
  if (token !== undefined && !/^[!-~]{16,256}$/.test(token)) {
    read.problem(
      'ELECTORAL_LOG_WEB_TOKEN must be 16 to 256 ASCII characters, without spaces',
    );
  }
  const provider = readProviderSettings(read);
  if (token === undefined && !provider && !isLoopback(host)) {
    read.problem(
      'the help desk shows personal data, so an address other than loopback needs ELECTORAL_LOG_WEB_TOKEN or OpenID Connect',
    );
  }
  const indexDirectory = readIndexDirectory(read) ?? defaultIndexDirectory;
  return {
    host: host.replace(/^\[(.*)\]$/, '$1'),
    port: read.integer('ELECTORAL_LOG_WEB_PORT', DEFAULT_PORT, 0, 65_535),
    token,
    provider,
    indexDirectory,
    recordPath: readRecordPath(read, indexDirectory),
    certTypes: read.list('ELECTORAL_LOG_CERT_TYPES'),
  };
}

export function readSourceSettings(read: SettingsReader): SourceSettings {
  const hasLedger =
    read.has('IMMUDB_SERVER_URL') || read.has('ELECTORAL_LOG_LEDGER');
  return {
    ledger: hasLedger ? readLedgerSettings(read) : undefined,
    ...readCatalogueSettings(read),
    ...readPipelineSettings(read),
    bundles: readBundleSettings(read),
  };
}
