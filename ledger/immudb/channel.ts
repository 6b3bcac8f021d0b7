import {
  Client,
  credentials,
  status,
  type CallOptions,
  type Metadata,
  type ServiceError,
} from '@grpc/grpc-js';

export interface ImmudbOptions {
  /** `http://host:port`, or `https://` for TLS. */
  url: string;
  user: string;
  password: string;
  /** PEM. Default: the CAs that Node trusts. */
  ca?: Buffer;
  /** For a server that asks for a client certificate. */
  clientPair?: { crt: Buffer; key: Buffer };
  /** How long one call may take. Default: 30,000. */
  deadlineMs?: number;
}

const DEADLINE_MS = 30_000;
const DEFAULT_PORT = 3322;

function openClient({ url, ca, clientPair }: ImmudbOptions): Client {
  const { protocol, hostname, port } = new URL(url);
  const secure = protocol === 'https:';
  const defaultPort = /:443\/?$/.test(url) ? 443 : DEFAULT_PORT;
  return new Client(
    `${hostname}:${port || defaultPort}`,
    secure
      ? credentials.createSsl(ca, clientPair?.key, clientPair?.crt)
      : credentials.createInsecure(),
    {
      'grpc.max_receive_message_length': -1,
      // The default grows to two minutes, which would outlast an outage.
      'grpc.max_reconnect_backoff_ms': 2_000,
      'grpc.initial_reconnect_backoff_ms': 200,
      // `https_proxy` is set for the internet, and must not carry the ledger's password.
      'grpc.enable_http_proxy': 0,
      // Otherwise a new client would share the socket of the one it replaces.
      'grpc.use_local_subchannel_pool': 1,
    },
  );
}

/**
 * A gRPC channel that is replaced when a call passes its deadline. Nothing else
 * shows a connection that went silent, since immudb refuses frequent pings.
 */
export class Channel {
  private client: Client;
  private closed = false;

  constructor(private readonly options: ImmudbOptions) {
    this.client = openClient(options);
  }

  async call<T>(
    send: (client: Client, options: CallOptions) => Promise<T>,
  ): Promise<T> {
    const { client } = this;
    const { deadlineMs = DEADLINE_MS } = this.options;
    try {
      return await send(client, { deadline: Date.now() + deadlineMs });
    } catch (error) {
      const { code } = error as Partial<ServiceError>;
      if (
        code === status.DEADLINE_EXCEEDED &&
        client === this.client &&
        !this.closed
      ) {
        this.client = openClient(this.options);
        // The calls that it has already sent go on.
        client.close();
      }
      throw error;
    }
  }

  /** One call of immudb's service, with its messages as bytes. */
  unary(
    method: string,
    request: Uint8Array,
    metadata: Metadata,
  ): Promise<Buffer> {
    return this.call(
      (client, options) =>
        new Promise((resolve, reject) => {
          client.makeUnaryRequest(
            `/immudb.schema.ImmuService/${method}`,
            (bytes: Uint8Array) =>
              Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
            (bytes) => bytes,
            request,
            metadata,
            options,
            (error, reply) =>
              error ? reject(error) : resolve(reply as Buffer),
          );
        }),
    );
  }

  close(): void {
    this.closed = true;
    this.client.close();
  }
}
