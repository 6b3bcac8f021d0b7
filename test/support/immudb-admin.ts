import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import { credentials, Metadata } from '@grpc/grpc-js';
import stubs from 'immudb-node/dist/src/proto/schema_grpc_pb.js';
import messages from 'immudb-node/dist/src/proto/schema_pb.js';

export const [READ, READ_WRITE, ADMIN] = [1, 2, 254];

/** Makes one call as immudb's administrator, as `immuadmin` does. */
export async function administer({ env }, method, request) {
  const address = new URL(env.IMMUDB_SERVER_URL).host;
  const client = new stubs.ImmuServiceClient(
    address,
    credentials.createInsecure(),
  );
  // The stubs lack this call. Its request has the shape of a Database.
  client.unloadDatabase = (...args) =>
    client.makeUnaryRequest(
      '/immudb.schema.ImmuService/UnloadDatabase',
      (message) => Buffer.from(message.serializeBinary()),
      (bytes) => bytes,
      ...args,
    );
  const metadata = new Metadata();
  const call = (name, message) =>
    promisify(client[name]).call(client, message, metadata);
  const admin = as(
    new messages.LoginRequest(),
    env.IMMUDB_USER,
    env.IMMUDB_PASSWORD,
  );
  metadata.set('authorization', (await call('login', admin)).getToken());
  await call(method, request).finally(() => client.close());
}

function as(request, user, password) {
  return request.setUser(Buffer.from(user)).setPassword(Buffer.from(password));
}

/** The variables of a new user who has one permission on one board. */
export async function createUser(deployment, board, permission) {
  const [user, password] = [`u${randomUUID().slice(0, 8)}`, 'Passw0rd!'];
  await administer(
    deployment,
    'createUser',
    as(new messages.CreateUserRequest(), user, password)
      .setDatabase(board.name)
      .setPermission(permission),
  );
  return { IMMUDB_USER: user, IMMUDB_PASSWORD: password };
}

export const grant = (deployment, { IMMUDB_USER }, { name }, permission) =>
  administer(
    deployment,
    'changePermission',
    new messages.ChangePermissionRequest()
      .setUsername(IMMUDB_USER)
      .setDatabase(name)
      .setPermission(permission),
  );

export const createDatabase = (deployment, name) =>
  administer(
    deployment,
    'createDatabase',
    new messages.Database().setDatabasename(name),
  );

export const unload = (deployment, { name }) =>
  administer(
    deployment,
    'unloadDatabase',
    new messages.Database().setDatabasename(name),
  );
