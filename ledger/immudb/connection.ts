import { basename } from 'node:path/posix';
import { Metadata } from '@grpc/grpc-js';
import { checkBoardName, type Value } from '../ledger.ts';
import { Channel, type ImmudbOptions } from './channel.ts';
import { isStaleToken, toLedgerError } from './errors.ts';
import {
  messages,
  service,
  type Entries,
  type TokenReply,
  type UserList,
} from './protocol.ts';
import { EMPTY, readVersion } from './session.ts';
import { SnapshotReuse } from './snapshot-reuse.ts';
import {
  decodeQueryResult,
  encodeSqlRequest,
  type Params,
} from './sql-messages.ts';

/** The token from login, which belongs to no board. */
const NO_BOARD = '';
const ADMINISTRATOR = 'immudb';
/** In immudb's own database, each database's settings are under this byte and its name. */
const SETTINGS_PREFIX = '\x02';

/** One gRPC channel, with a token for each board that renews itself. */
export class ImmudbConnection {
  readonly reuse: SnapshotReuse;
  private readonly channel: Channel;
  private readonly tokens = new Map<string, Promise<string>>();

  constructor(private readonly options: ImmudbOptions) {
    this.channel = new Channel(options);
    this.reuse = new SnapshotReuse(this.channel, options);
  }

  /**
   * Unloaded ones too. It reads what immudb's own list is made from. That list sizes every
   * file of every database, and before 1.11.1 it fails if one is unloaded.
   */
  async listDatabases(): Promise<string[]> {
    const { user } = this.options;
    if (user !== ADMINISTRATOR) {
      const users = await this.ask<UserList>('listUsers', EMPTY);
      const own = users
        .getUsersList()
        .find((each) => Buffer.from(each.getUser_asU8()).toString() === user);
      return own?.getPermissionsList().map((each) => each.getDatabase()) ?? [];
    }
    const names: string[] = [];
    // immudb ends a page at 2,500, and does not say so.
    for (;;) {
      const request = new messages.ScanRequest()
        .setPrefix(Buffer.from(SETTINGS_PREFIX))
        .setSeekkey(Buffer.from(SETTINGS_PREFIX + (names.at(-1) ?? '')));
      const page = await this.ask<Entries>('scan', request, 'systemdb');
      if (page.getEntriesList().length === 0) return names;
      for (const entry of page.getEntriesList())
        names.push(Buffer.from(entry.getKey_asU8()).toString('utf8', 1));
    }
  }

  async createDatabase(name: string): Promise<void> {
    const request = new messages.Database().setDatabasename(name);
    await this.ask('createDatabase', request);
  }

  async execute(board: string, sql: string, params: Params): Promise<void> {
    checkBoardName(board);
    await this.ask('sQLExec', encodeSqlRequest(sql, params), board);
  }

  async query(board: string, sql: string, params: Params): Promise<Value[][]> {
    checkBoardName(board);
    const request = encodeSqlRequest(sql, params);
    return this.authorized(board, (token) =>
      this.channel.call(async (client, options) => {
        const replies = client.makeServerStreamRequest(
          service.sQLQuery.path,
          (bytes: Buffer) => bytes,
          decodeQueryResult,
          request,
          toMetadata(token),
          options,
        );
        return ((await replies.toArray()) as Value[][][]).flat();
      }),
    );
  }

  async version(board: string): Promise<string> {
    checkBoardName(board);
    return this.authorized(board, (token) =>
      readVersion(this.channel, toMetadata(token)),
    );
  }

  close(): void {
    void this.reuse.close();
    // The calls that it has already sent go on.
    this.channel.close();
  }

  private ask<Reply>(
    name: keyof typeof service,
    request: unknown,
    board = NO_BOARD,
  ): Promise<Reply> {
    return this.authorized(board, (token) => this.call(name, request, token));
  }

  /** A stale token is refused before any work, so one more try is safe. */
  private async authorized<T>(
    board: string,
    send: (token: string) => Promise<T>,
  ): Promise<T> {
    const attempt = async () => send(await this.tokenFor(board));
    try {
      return await attempt().catch((error: unknown) => {
        if (!isStaleToken(error)) throw error;
        this.tokens.clear();
        return attempt();
      });
    } catch (error) {
      const failure = toLedgerError(error, board);
      // A token names its database by number, which a new one may not have.
      if (failure.code === 'board-missing') this.tokens.delete(board);
      throw failure;
    }
  }

  private tokenFor(board: string): Promise<string> {
    let token = this.tokens.get(board);
    if (!token) {
      token = this.requestToken(board);
      this.tokens.set(board, token);
      token.catch(() => this.tokens.delete(board));
    }
    return token;
  }

  private async requestToken(board: string): Promise<string> {
    const { user, password } = this.options;
    const reply = await (board === NO_BOARD
      ? this.call<TokenReply>(
          'login',
          new messages.LoginRequest()
            .setUser(Buffer.from(user))
            .setPassword(Buffer.from(password)),
        )
      : this.call<TokenReply>(
          'useDatabase',
          new messages.Database().setDatabasename(board),
          await this.tokenFor(NO_BOARD),
        ));
    return reply.getToken();
  }

  private async call<Reply>(
    name: keyof typeof service,
    request: unknown,
    token?: string,
  ): Promise<Reply> {
    const { path, requestSerialize, responseDeserialize } = service[name];
    const reply = await this.channel.unary(
      basename(path),
      Buffer.isBuffer(request) ? request : requestSerialize(request),
      toMetadata(token),
    );
    return responseDeserialize(reply) as Reply;
  }
}

function toMetadata(token: string | undefined): Metadata {
  const metadata = new Metadata();
  if (token) metadata.set('authorization', token);
  return metadata;
}
