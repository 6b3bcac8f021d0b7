import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { toBoardName } from '../../core/events/election-event.ts';
import { generateSamplePki } from '../../diagnosis/certificates/samples.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { findAddress } from '../../operations/board-address.ts';
import { runCli, scratchDirectory } from '../support/cli.ts';
import { loginEntry } from '../support/rows.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { sqliteLedger } from '../web/board.ts';
import { post, siteServer, textOf } from '../web/serve.ts';

const directory = scratchDirectory();
const serve = siteServer();
const SOURCE_ID = vectors.election_event_id;

it.each([
  [
    'a UUID, with no row of its own',
    '1b000000-0000-4000-8000-000000000002',
    [],
  ],
  ['no UUID', 'Spring-2027', ['Spring-2027']],
])(
  'gives an imported board its own election event id, if that is %s',
  async (_, electionEventId, laterIds) => {
    const { ledger, env } = await sqliteLedger(directory.path);
    const name = toBoardName('test', { tenantId: 'a', electionEventId });
    await ledger.createBoard(name);
    const rows = [SOURCE_ID, ...laterIds].map((id, index) => ({
      id: index + 1,
      ...loginEntry(id, {}, { electionEventId: id }).rows[0],
    }));
    await ledger.commit(name, [{ table: MESSAGES, rows }]);
    expect(await findAddress({ slug: 'test' }, { ledger, name })).toMatchObject(
      { electionEventId },
    );
    ledger.close();

    const output = join(directory.path, `${name}.html`);
    await runCli(['report', '--board', name, '--output', output], { env });
    expect(readFileSync(output, 'utf8')).toContain(
      `Election event ${electionEventId},`,
    );

    const pki = await generateSamplePki();
    directory.write(`${electionEventId}.pem`, pki.bundlePem);
    const site = await serve({
      ...env,
      ELECTORAL_LOG_CA_BUNDLE: join(directory.path, '{event}.pem'),
    });
    const page = await post(`${site}/diagnose?board=${name}`, {
      pasted: pki.registered.pem,
    });
    expect(await textOf(page)).toContain('certificate is trusted');
  },
);
