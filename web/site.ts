import type { Context } from 'hono';
import { LRUCache } from 'lru-cache';
import { BundleSource } from '../diagnosis/certificates/bundle-source.ts';
import { Postgres } from '../clients/sequent/postgres.ts';
import type { InFlight } from '../board-index/watermark.ts';
import { openLedger } from '../ledger/open.ts';
import type { Provider } from './access/provider.ts';
import { AccessRecord } from './access/record.ts';
import { Sessions, type Session, type Staff } from './access/sessions.ts';
import { Aliases } from './aliases.ts';
import { Boards } from './boards.ts';
import { ElectionNames } from './election-names.ts';
import type { NodeEnv } from '../clients/http-server.ts';
import type { Words } from '../core/words/words.ts';
import {
  countMessages,
  countWorkflows,
  readAuthorities,
  type QueueCounts,
  type WorkflowCounts,
} from './pipeline.ts';
import { Probe } from './probe.ts';
import type { SiteSettings, SourceSettings } from './settings.ts';

const SEARCH_MS = 3600 * 1000;

export type Settings = SiteSettings & SourceSettings;

/** What the routes share. */
export interface Site {
  settings: Settings;
  boards: Boards;
  messages: Probe<QueueCounts>;
  workflows: Probe<WorkflowCounts>;
  authorities: Probe<WorkflowCounts>;
  inFlight: Probe<InFlight>;
  bundles: BundleSource;
  /** What was typed, by a random id: a name must never stand in a URL. */
  searches: LRUCache<string, { text: string; account?: string | null }>;
  caAliases: Aliases;
  electionNames: ElectionNames;
  record: AccessRecord;
  /** Present if staff must sign in. */
  sessions?: Sessions;
  provider?: Provider;
  /** Takes one line for each fault, without personal data. */
  report: (line: string) => void;
}

export interface Visit {
  site: Site;
  context: Context<SiteEnv, string>;
  path: string;
  query: URLSearchParams;
  words: Words;
  /** Absent until the visitor has signed in. */
  session?: Session;
  /** Set only once the provider has confirmed the session. Nothing is shown without it. */
  staff?: Staff;
}

export interface SiteEnv extends NodeEnv {
  Variables: { visit: Visit };
}

export async function openSite(
  settings: Settings,
  report: Site['report'],
): Promise<Site> {
  const { ledger, queue, temporal, token, indexDirectory } = settings;
  const hasura = settings.hasura && new Postgres(settings.hasura);
  const provider =
    settings.provider &&
    new (await import('./access/provider.ts')).Provider(settings.provider);
  const pipeline =
    (queue ?? temporal) && (await import('../operations/in-flight.ts'));
  return {
    settings,
    inFlight: new Probe(pipeline && (() => pipeline.readInFlight(settings))),
    report,
    boards: new Boards(ledger && (await openLedger(ledger)), indexDirectory, {
      slug: settings.slug,
      hasura,
    }),
    messages: new Probe(queue && (() => countMessages(queue))),
    workflows: new Probe(temporal && (() => countWorkflows(temporal, queue))),
    authorities: new Probe(temporal && (() => readAuthorities(temporal))),
    // A short cache: staff check again right after an administrator imports a CA.
    bundles: new BundleSource({
      cacheMs: 10_000,
      password: settings.bundles.password,
    }),
    searches: new LRUCache({
      max: 5_000,
      ttl: SEARCH_MS,
      updateAgeOnGet: true,
    }),
    caAliases: new Aliases(),
    electionNames: new ElectionNames(hasura, report),
    record: new AccessRecord(settings.recordPath, indexDirectory),
    sessions: (token ?? provider) ? new Sessions(token) : undefined,
    provider,
  };
}
