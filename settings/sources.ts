import {
  readQueueSettings,
  readSlug,
  readTemporalSettings,
  type QueueSettings,
  type TemporalSettings,
} from './connections.ts';
import { readPostgres, type PostgresSettings } from './lookups.ts';
import type { SettingsReader } from './reader.ts';

/** The help desk reads it, and `doctor` misses it. */
export const TENANTS_CLAIM = 'ELECTORAL_LOG_WEB_OIDC_TENANTS_CLAIM';

/** What says which boards are ours. Without either, all in the ledger are. */
export interface CatalogueSettings {
  slug?: string;
  hasura?: PostgresSettings;
}

/** Where events wait on their way to the ledger. A reader can do without either. */
export interface PipelineSettings {
  queue?: QueueSettings;
  temporal?: TemporalSettings;
}

export function readCatalogueSettings(read: SettingsReader): CatalogueSettings {
  return {
    slug: read.has('ENV_SLUG') ? readSlug(read) : undefined,
    hasura: readPostgres(read, 'HASURA_DB'),
  };
}

export function readPipelineSettings(read: SettingsReader): PipelineSettings {
  return {
    queue: read.has('AMQP_ADDR') ? readQueueSettings(read) : undefined,
    temporal: read.has('TEMPORAL_ADDRESS')
      ? readTemporalSettings(read)
      : undefined,
  };
}
