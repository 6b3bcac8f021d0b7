import { Pool, type QueryResultRow } from 'pg';
import { messageOf } from '../../core/input/errors.ts';
import type { PostgresSettings } from '../../settings/lookups.ts';

const TIMEOUT_MS = 10_000;

/** One of Sequent's databases. We only ever select from it. */
export class Postgres {
  private pool: Pool;
  private readonly retired: Promise<void>[] = [];

  constructor(private readonly settings: PostgresSettings) {
    this.pool = this.createPool(settings.sslMode !== 'Disable');
  }

  async select<T extends QueryResultRow>(
    sql: string,
    values: unknown[] = [],
  ): Promise<T[]> {
    const { pool, settings } = this;
    try {
      return (await pool.query<T>(sql, values)).rows;
    } catch (error) {
      const refusedTls = messageOf(error).includes('does not support SSL');
      if (!refusedTls || settings.sslMode !== 'Prefer') {
        throw new Error(`${settings.name}: ${messageOf(error)}`, {
          cause: error,
        });
      }
      if (this.pool === pool) {
        this.retired.push(pool.end());
        this.pool = this.createPool(false);
      }
      return this.select(sql, values);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.retired, this.pool.end()]);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private createPool(secure: boolean): Pool {
    const { host, port, user, password, database, sslMode, ca } = this.settings;
    return new Pool({
      host,
      port,
      user,
      password,
      database,
      // Prefer accepts plain text, so only a named CA can make it stricter.
      ssl: secure && { ca, rejectUnauthorized: sslMode === 'Require' || !!ca },
      application_name: 'electoral-log',
      max: 4,
      connectionTimeoutMillis: TIMEOUT_MS,
      query_timeout: TIMEOUT_MS,
    }).on('error', () => {
      // An idle connection broke. The pool opens another.
    });
  }
}
