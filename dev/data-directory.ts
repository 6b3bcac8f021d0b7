import {
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import Database from 'better-sqlite3';

/** What `dev` keeps on disk, and how other commands find it running. */
export class DataDirectory {
  readonly path: string;

  constructor(path: string) {
    this.path = resolve(path);
  }

  at(name: string): string {
    return join(this.path, name);
  }

  /** The ledger that an earlier run left here. */
  storedLedger(): 'immudb' | 'sqlite' | undefined {
    return (['immudb', 'sqlite'] as const).find((kind) =>
      existsSync(this.at(kind)),
    );
  }

  /** Claims the folder, and returns how to release it. */
  lock(): () => void {
    mkdirSync(this.path, { recursive: true, mode: 0o700 });
    const lock = this.tryLock(1000);
    if (!lock) {
      throw new Error(
        `another dev is running on ${this.path}: stop it, or choose another --data-dir`,
      );
    }
    this.withdraw();
    return () => {
      this.withdraw();
      lock.close();
    };
  }

  /** Tells other commands where the servers are. */
  announce(env: Record<string, string | undefined>): void {
    writeFileSync(this.at('running.tmp'), JSON.stringify(env, null, 2));
    renameSync(this.at('running.tmp'), this.at('running.json'));
  }

  /** The settings of the `dev` that runs here now. */
  runningEnv(): Record<string, string> | undefined {
    if (!existsSync(this.at('running.json'))) return undefined;
    if (this.tryLock(0)?.close()) return undefined;
    const text = readFileSync(this.at('running.json'), 'utf8');
    return JSON.parse(text) as Record<string, string>;
  }

  private withdraw(): void {
    rmSync(this.at('running.json'), { force: true });
  }

  // SQLite gives us a file lock that the system frees, even after SIGKILL.
  private tryLock(timeout: number): Database.Database | undefined {
    const database = new Database(this.at('lock'), { timeout });
    try {
      return database.exec('BEGIN EXCLUSIVE');
    } catch (error) {
      database.close();
      if ((error as { code?: string }).code === 'SQLITE_BUSY') return undefined;
      throw error;
    }
  }
}
