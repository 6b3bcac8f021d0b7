import type { Witness } from '../audit/witnesses/add-checkpoint.ts';
import type { PairingTimes } from '../core/events/correlator.ts';
import { DEFAULT_WINDOW_MS } from '../core/events/pairing.ts';
import type { LedgerSettings } from '../ledger/open.ts';
import { DIALECTS } from '../core/statements/dialects.ts';
import { DESCRIPTIONS, type Wording } from '../core/statements/user-event.ts';
import { readAlarmSettings, type AlarmSettings } from './alarm.ts';
import { readBundleSettings, type BundleSettings } from './bundles.ts';
import {
  readLedgerSettings,
  readQueueSettings,
  readSlug,
  readTemporalSettings,
  type QueueSettings,
  type TemporalSettings,
} from './connections.ts';
import { readKeycloakSettings, type KeycloakSettings } from './keycloak.ts';
import { readLookupSettings, type LookupSettings } from './lookups.ts';
import type { SettingsReader } from './reader.ts';
import { TENANTS_CLAIM } from './sources.ts';
import { readWitnesses } from './witnesses.ts';

export const ROLES = ['all', 'bridge', 'worker'] as const;
export type Role = (typeof ROLES)[number];

const LOG_LEVELS = ['info', 'debug', 'warn', 'error', 'silent'] as const;
const HOUR = 3600;

export interface BridgeSettings {
  maxBatch: number;
  /** Workflows side by side on one board, when `maxBatch` is 1. */
  maxParallel: number;
  prefetch: number;
}

export interface WorkerSettings {
  ledger: LedgerSettings;
  lookups: LookupSettings;
  wording: Wording;
  /** False if the dialect is only the default. */
  dialectIsSet: boolean;
  /** For `doctor`: with these settings, the help desk would limit all staff to their tenants. */
  limitsStaff: boolean;
  upgradedBoards: string[];
  pairing: PairingTimes;
  unknownEventMs: number;
  /** 0 turns the schedule off. */
  checkpointSeconds: number;
  witnesses: Witness[];
  /** Between two reconciliations, and the grace that a verdict gets after the window. */
  reconcileMs: number;
  bundles: BundleSettings;
  alarm?: AlarmSettings;
  /** With it, a schedule compares the boards with Keycloak's stored events. */
  keycloak?: KeycloakSettings;
}

export interface HttpSettings {
  host: string;
  port: number;
  codecToken?: string;
}

export interface ServiceSettings {
  slug: string;
  queue: QueueSettings;
  temporal: TemporalSettings;
  http: HttpSettings;
  logLevel: (typeof LOG_LEVELS)[number];
  /** Each is present if the role includes it. */
  bridge?: BridgeSettings;
  worker?: WorkerSettings;
}

function readBridgeSettings(read: SettingsReader): BridgeSettings {
  const maxBatch = read.integer('ELECTORAL_LOG_MAX_BATCH', 2046, 1, 4096);
  // Small groups drain slowly, and no delivery may sit out the broker's timeout.
  const prefetch = Math.min(32_768, Math.max(256, 32 * maxBatch));
  return {
    maxBatch,
    maxParallel: read.integer('ELECTORAL_LOG_MAX_PARALLEL', 32, 1, 1000),
    prefetch: read.integer('ELECTORAL_LOG_PREFETCH', prefetch, 1, 65_535),
  };
}

export function readWorkerSettings(read: SettingsReader): WorkerSettings {
  const seconds = (name: string, fallback: number, min = 1) =>
    read.integer(`ELECTORAL_LOG_${name}_SECONDS`, fallback, min, 720 * HOUR);
  return {
    ledger: readLedgerSettings(read),
    lookups: readLookupSettings(read),
    wording: {
      dialect: read.choice('ELECTORAL_LOG_DIALECT', DIALECTS),
      descriptions: read.choice('ELECTORAL_LOG_DESCRIPTIONS', DESCRIPTIONS),
    },
    // To name an upgraded board says that Sequent writes 2026 by now.
    dialectIsSet:
      read.has('ELECTORAL_LOG_DIALECT') ||
      read.has('ELECTORAL_LOG_UPGRADED_BOARDS'),
    limitsStaff:
      read.has(TENANTS_CLAIM) && !read.has('ELECTORAL_LOG_WEB_TOKEN'),
    upgradedBoards: read.list('ELECTORAL_LOG_UPGRADED_BOARDS'),
    pairing: {
      windowMs: read.integer(
        'ELECTORAL_LOG_PAIR_WINDOW_MS',
        DEFAULT_WINDOW_MS,
        1,
        1000 * HOUR,
      ),
      memoryMs: 1000 * seconds('PAIR_MEMORY', HOUR),
    },
    unknownEventMs: 1000 * seconds('UNKNOWN_EVENT', 24 * HOUR),
    checkpointSeconds: seconds('CHECKPOINT', 60, 0),
    witnesses: readWitnesses(read),
    reconcileMs: 1000 * seconds('RECONCILE', 10),
    bundles: readBundleSettings(read),
    alarm: readAlarmSettings(read),
    keycloak: readKeycloakSettings(read),
  };
}

function readHttpSettings(read: SettingsReader): HttpSettings {
  const codecToken = read.optional('ELECTORAL_LOG_CODEC_TOKEN');
  if (codecToken && !/^[\w.~-]{16,}$/.test(codecToken)) {
    read.problem(
      'ELECTORAL_LOG_CODEC_TOKEN must be 16 or more letters, digits, - or _',
    );
  }
  return {
    host: read.optional('ELECTORAL_LOG_HTTP_HOST') ?? '127.0.0.1',
    port: read.integer('ELECTORAL_LOG_HTTP_PORT', 9464, 0, 65_535),
    codecToken,
  };
}

export function readServiceSettings(
  read: SettingsReader,
  role: Role,
): ServiceSettings {
  return {
    slug: readSlug(read),
    queue: readQueueSettings(read),
    temporal: readTemporalSettings(read),
    http: readHttpSettings(read),
    logLevel: read.choice('ELECTORAL_LOG_LOG_LEVEL', LOG_LEVELS),
    bridge: role === 'worker' ? undefined : readBridgeSettings(read),
    worker: role === 'bridge' ? undefined : readWorkerSettings(read),
  };
}
