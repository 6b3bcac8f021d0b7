// immudb-node's generated stubs, with the types that the package lacks. Its
// wrapper class loses values and calls process.exit, so it is never loaded.
import type { ServiceDefinition } from '@grpc/grpc-js';
import generatedService from 'immudb-node/dist/src/proto/schema_grpc_pb.js';
import generatedMessages from 'immudb-node/dist/src/proto/schema_pb.js';

interface Database {
  setDatabasename(name: string): this;
}
interface LoginRequest {
  setUser(user: Uint8Array): this;
  setPassword(password: Uint8Array): this;
}
export interface TokenReply {
  getToken(): string;
}
interface ScanRequest {
  setPrefix(prefix: Uint8Array): this;
  setSeekkey(key: Uint8Array): this;
}

export interface UserList {
  getUsersList(): {
    getUser_asU8(): Uint8Array;
    getPermissionsList(): { getDatabase(): string }[];
  }[];
}

export interface Entries {
  getEntriesList(): { getKey_asU8(): Uint8Array }[];
}

export const messages = generatedMessages as unknown as {
  Database: new () => Database;
  LoginRequest: new () => LoginRequest;
  ScanRequest: new () => ScanRequest;
};

export const service =
  generatedService.ImmuServiceService as unknown as ServiceDefinition<{
    login: unknown;
    useDatabase: unknown;
    createDatabase: unknown;
    listUsers: unknown;
    scan: unknown;
    sQLExec: unknown;
    sQLQuery: unknown;
  }>;
