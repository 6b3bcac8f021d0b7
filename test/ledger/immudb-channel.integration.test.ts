import { once } from 'node:events';
import { createServer } from 'node:net';
import { findImmudb } from '../../dev/immudb.ts';
import { ImmudbLedger } from '../../ledger/immudb/index.ts';
import { readLedgerSettings } from '../../settings/connections.ts';
import { readSettings } from '../../settings/reader.ts';
import { deploymentPerTest, sharedServers } from '../support/deployment.ts';
import { startLedgerProxy } from '../support/ledger-proxy.ts';
import { waitUntil } from '../support/wait.ts';

const deploy = deploymentPerTest();

(findImmudb() ? describe : describe.skip)('the channel to immudb', () => {
  it('is replaced when it goes silent', async () => {
    const settings = readSettings(sharedServers(), readLedgerSettings);
    const proxy = await startLedgerProxy(settings.url);
    const ledger = new ImmudbLedger({
      ...settings,
      url: proxy.url,
      deadlineMs: 1500,
    });
    const query = () => ledger.listTables('defaultdb');
    try {
      await waitUntil(query);
      proxy.silenceConnections();
      await expect(query()).rejects.toMatchObject({ code: 'unavailable' });
      expect(await waitUntil(query, 20_000)).toEqual([]);
    } finally {
      ledger.close();
      proxy.close();
    }
  });

  it('does not go through https_proxy', async () => {
    const deployment = await deploy();
    const board = await deployment.newBoard();
    let diverted = 0;
    const proxy = createServer((socket) => {
      diverted++;
      socket.destroy();
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    const env = { https_proxy: `http://127.0.0.1:${proxy.address().port}` };
    const { code } = await deployment.cli(['search', '--board', board.name], {
      env,
    });
    proxy.close();
    expect({ code, diverted }).toEqual({ code: 0, diverted: 0 });
  });
});
