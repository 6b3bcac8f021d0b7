import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const PREFACE_BYTES = 24;
const DATA_FRAME = 0;
const EMPTY_BYTES = 5;
const TABLE = 'electoral_log_messages';
const LOGIN_REQUEST = '\n\x06immudb\x12\x06immudb';

/** Calls `onFrame` for each whole HTTP/2 frame of a byte stream. */
function frameSplitter(skip, onFrame) {
  let rest = Buffer.alloc(0);
  return (chunk) => {
    rest = Buffer.concat([rest, chunk]).subarray(skip);
    skip = Math.max(0, skip - chunk.length);
    while (rest.length >= 9 && rest.length >= 9 + rest.readUIntBE(0, 3)) {
      const end = 9 + rest.readUIntBE(0, 3);
      if (rest[3] === DATA_FRAME) {
        onFrame(rest.readUInt32BE(5), rest.subarray(9, end));
      }
      rest = rest.subarray(end);
    }
  };
}

/** A TCP relay in front of a real immudb, which a test can break. */
export async function startLedgerProxy(url) {
  const sockets = new Set();
  const proxy = { down: false, repliesToCut: 0, repliesCut: 0, logins: 0 };

  const server = createServer((client) => {
    if (proxy.down) return client.destroy();
    const ledger = connect(new URL(url).port, '127.0.0.1');
    const writes = new Set();
    for (const socket of [client, ledger]) {
      sockets.add(socket.setNoDelay());
      socket.on('error', () => {});
      socket.on('close', () => {
        sockets.delete(socket);
        client.destroy();
        ledger.destroy();
      });
    }
    const readRequest = frameSplitter(PREFACE_BYTES, (stream, data) => {
      // A session's commit is an empty request.
      if (data.includes(`INTO ${TABLE}`) || data.length === EMPTY_BYTES)
        writes.add(stream);
      if (data.includes(LOGIN_REQUEST)) proxy.logins++;
    });
    // Only the reply to a commit of rows names their table.
    const readReply = frameSplitter(0, (stream, data) => {
      const hasCommitted = writes.delete(stream) && data.includes(TABLE);
      if (!hasCommitted || proxy.repliesToCut === 0) return;
      proxy.repliesToCut--;
      proxy.repliesCut++;
      client.destroy();
    });
    client.on('data', readRequest).pipe(ledger);
    ledger.on('data', readReply).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const cutAll = () => sockets.forEach((socket) => socket.destroy());
  return Object.assign(proxy, {
    url: `http://127.0.0.1:${server.address().port}`,
    goDown() {
      proxy.down = true;
      cutAll();
    },
    /** Those that are open stay open, and carry nothing more. */
    silenceConnections() {
      for (const socket of sockets) socket.unpipe().pause();
    },
    close() {
      cutAll();
      server.close();
    },
  });
}
