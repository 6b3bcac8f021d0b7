// immudb's session API, which immudb-node's stubs predate.
import { Metadata } from '@grpc/grpc-js';
import { parse } from 'protobufjs';
import type { Channel, ImmudbOptions } from './channel.ts';

const { root } = parse(`
  syntax = "proto3";
  message OpenSession { bytes user = 1; bytes password = 2; string database = 3; }
  message NewTx { int32 mode = 1; Number mustInclude = 2; Number renewalPeriod = 3; }
  message Number { uint64 value = 1; }
  message Opened { string id = 1; }
  message Committed { Number header = 1; }
  message State { uint64 id = 2; bytes hash = 3; }
`);

const READ_WRITE = 2;
export const EMPTY = Buffer.alloc(0);

const encode = (type: string, fields: object) =>
  root.lookupType(type).encode(fields).finish();
const decode = <T>(type: string, bytes: Buffer) =>
  root.lookupType(type).decode(bytes).toJSON() as T;

/** The last transaction's number, and the hash that covers all before it. */
export async function readVersion(channel: Channel, metadata: Metadata) {
  const reply = await channel.unary('CurrentState', EMPTY, metadata);
  const { id = '0', hash } = decode<{ id?: string; hash: string }>(
    'State',
    reply,
  );
  return `${id} ${hash}`;
}

export class Session {
  private constructor(
    private readonly channel: Channel,
    private readonly metadata: Metadata,
  ) {}

  static async open(
    channel: Channel,
    { user, password }: ImmudbOptions,
    database: string,
  ) {
    const login = { user: Buffer.from(user), password: Buffer.from(password) };
    const metadata = new Metadata();
    const request = encode('OpenSession', { ...login, database });
    const reply = await channel.unary('OpenSession', request, metadata);
    metadata.set('sessionid', decode<{ id: string }>('Opened', reply).id);
    return new Session(channel, metadata);
  }

  version(): Promise<string> {
    return readVersion(this.channel, this.metadata);
  }

  /** With `reusesSnapshots`, it may read an index as that was some commits ago. */
  async begin({ reusesSnapshots = false } = {}) {
    const anyAge = reusesSnapshots && { mustInclude: {}, renewalPeriod: {} };
    const request = encode('NewTx', { mode: READ_WRITE, ...anyAge });
    const reply = await this.channel.unary('NewTx', request, this.metadata);
    const metadata = this.metadata.clone();
    metadata.set('transactionid', decode<{ id: string }>('Opened', reply).id);
    const call = (method: string, bytes: Uint8Array = EMPTY) =>
      this.channel.unary(method, bytes, metadata);
    return {
      execute: (sqlRequest: Buffer) => call('TxSQLExec', sqlRequest),
      rollBack: () => call('Rollback'),
      /** Resolves to the transaction's number. */
      commit: async () =>
        decode<{ header: { value: string } }>('Committed', await call('Commit'))
          .header.value,
    };
  }

  /** immudb ends one that is not closed after a few minutes. It never rejects. */
  async close(): Promise<void> {
    await this.channel
      .unary('CloseSession', EMPTY, this.metadata)
      .catch(() => undefined);
  }
}
