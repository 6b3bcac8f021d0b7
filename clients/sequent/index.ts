import type { Lookups } from '../../activities/dependencies.ts';
import {
  toBoardName,
  toRealmName,
  type ElectionEvent,
} from '../../core/events/election-event.ts';
import { SigningKey } from '../../core/statements/keys.ts';
import type { LookupSettings } from '../../settings/lookups.ts';
import { BatchCache } from './batch-cache.ts';
import { MasterSecretCache } from './master-secret.ts';
import { Postgres } from './postgres.ts';
import { decryptSecret, parseBoardSecret } from './secrets.ts';

const MINUTE = 60_000;
const UUID = /^[\da-f]{8}(?:-?[\da-f]{4}){3}-?[\da-f]{12}$/i;

// PostgreSQL refuses a whole query for one NUL, and no user id holds one.
const withoutNul = (ids: string[]) => ids.filter((id) => !id.includes('\0'));

/** Boards, keys and areas from Sequent's databases, or their simple stand-ins. */
export class SequentLookups implements Lookups {
  readonly hasura?: Postgres;
  readonly keycloak?: Postgres;
  private readonly boards = new BatchCache<string>(1_000, 5 * MINUTE);
  private readonly keys = new BatchCache<SigningKey>(5_000, 5 * MINUTE);
  private readonly areaIds = new BatchCache<string>(20_000, MINUTE);
  private readonly masterSecret?: MasterSecretCache;

  constructor(
    readonly slug: string,
    private readonly settings: LookupSettings,
    warn: (message: string) => void = () => undefined,
  ) {
    if ('masterSecret' in settings.keys) {
      this.masterSecret = new MasterSecretCache(
        settings.keys.masterSecret,
        warn,
      );
    }
    this.hasura = settings.hasura && new Postgres(settings.hasura);
    this.keycloak = settings.keycloak && new Postgres(settings.keycloak);
  }

  get knowsElectionEvents(): boolean {
    return this.hasura !== undefined;
  }

  async boardOf(event: ElectionEvent): Promise<string | undefined> {
    const { hasura } = this;
    if (!hasura) return toBoardName(this.slug, event);
    const ids = [event.tenantId, event.electionEventId];
    if (!ids.every((id) => UUID.test(id))) return undefined;
    return this.boards.get(ids.join('/'), async () => {
      const [row] = await hasura.select<{ board: string | null }>(
        `SELECT bulletin_board_reference ->> 'database_name' AS board
         FROM sequent_backend.election_event WHERE tenant_id = $1 AND id = $2`,
        ids,
      );
      return row?.board ?? undefined;
    });
  }

  async boardKey(board: string): Promise<SigningKey | undefined> {
    const { keys } = this.settings;
    if ('file' in keys) return keys.file;
    return this.keys.get(board, async () => {
      const [secret] = await this.readSecrets([
        `boards/${board}/protocol-manager`,
      ]);
      return secret && parseBoardSecret(secret[1]);
    });
  }

  userKeys(
    { tenantId }: ElectionEvent,
    userIds: string[],
  ): Promise<Map<string, SigningKey>> {
    const prefix = `admin_signing_key-${tenantId}-`;
    return this.keys.getMany(prefix, withoutNul(userIds), async (missing) => {
      const secrets = await this.readSecrets(missing.map((id) => prefix + id));
      return secrets.map(([name, text]) => [
        name.slice(prefix.length),
        SigningKey.parse(text),
      ]);
    });
  }

  async areas(
    event: ElectionEvent,
    userIds: string[],
  ): Promise<Map<string, string>> {
    const { keycloak } = this;
    if (!keycloak) return new Map();
    const realm = toRealmName(event);
    return this.areaIds.getMany(realm, withoutNul(userIds), async (missing) => {
      const rows = await keycloak.select<{ id: string; area: string }>(
        `SELECT u.id, a.value AS area FROM user_entity u
         JOIN realm r ON r.id = u.realm_id
         JOIN user_attribute a ON a.user_id = u.id AND a.name = 'area-id'
         WHERE r.name = $1 AND u.id = ANY($2) AND a.value IS NOT NULL`,
        [realm, missing],
      );
      return rows.map(({ id, area }) => [id, area]);
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.hasura?.close(), this.keycloak?.close()]);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Name and plain text. A name is unique, and holds its tenant or board. */
  private async readSecrets(names: string[]): Promise<[string, string][]> {
    if (!this.masterSecret || !this.hasura) return [];
    const rows = await this.hasura.select<{ key: string; value: Buffer }>(
      'SELECT key, value FROM sequent_backend.secret WHERE key = ANY($1)',
      [names],
    );
    if (rows.length === 0) return [];
    const master = await this.masterSecret.get();
    return rows.map(({ key, value }) => [key, decryptSecret(value, master)]);
  }
}
