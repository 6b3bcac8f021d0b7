import iconv from 'iconv-lite';
import { toRealmName } from '../../core/events/election-event.ts';
import { decodeMessage } from '../../core/statements/decode.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import headers from '../fixtures/x509/proxy-headers.json' with { type: 'json' };
import { jsonLines, runCli, scratchDirectory } from '../support/cli.ts';
import { expectedVerdicts, keycloakEvents } from '../support/keycloak.ts';

const directory = scratchDirectory();
const keyFile = directory.write('key', vectors.keys.system.private_der_b64);
const realm = toRealmName({
  tenantId: vectors.tenant_id,
  electionEventId: vectors.election_event_id,
});
const preview = (input, ...args) =>
  runCli(['preview', '-', '--key-file', keyFile, ...args], { input });
const fieldsOf = ({ message_hex, statement_kind }) =>
  decodeMessage(Buffer.from(message_hex, 'hex'), statement_kind).fields;

describe('preview', () => {
  it.each([
    '2026 communication with padding and the word repeated',
    '2026 internal cast vote with channel',
    '9.2 certificate login with accents',
  ])('prints the rows of "%s"', async (name) => {
    const vector = vectors.queue.find((each) => each.name === name);
    const { stdout } = await preview(
      JSON.stringify(vector.input, null, 2),
      ...['--json', '--dialect', vector.dialect],
      ...['--at', String(vector.rows[0].timestamp)],
      ...['--area-id', vector.area_id_lookup ?? 'unused'],
      '--sender-key-file',
      directory.write('user-key', vectors.keys.user.private_der_b64),
    );
    expect(JSON.parse(stdout)).toEqual(
      vector.rows.map(({ columns, message_hex }) => ({
        ...columns,
        message_hex,
      })),
    );
  });

  it("builds the listener's body from a raw Keycloak event", async () => {
    const base = { id: 'a', time: 1772442007999, type: 'LOGIN_ERROR' };
    const details = { voter_cert_subject_dn: 'CN=A', ca_cert_issuer_cn: 'CA' };
    const events = [
      {
        ...base,
        error: 'access_denied',
        details: { ...details, 'deny-type': 'x' },
      },
      { ...base, type: 'LOGIN', details },
      { ...base, type: 'LOGOUT', details },
      { ...base, error: 'expired_code', details: { ca_cert_issuer_cn: 'CA' } },
    ];
    const { stdout } = await preview(
      JSON.stringify(events),
      '--json',
      '--realm',
      realm,
    );
    const rows = JSON.parse(stdout);
    expect(rows.map((row) => fieldsOf(row)[0])).toEqual([
      'access_denied voter_cert_subject_dn=CN=A ca_cert_issuer_cn=CA',
      'voter_cert_subject_dn=CN=A ca_cert_issuer_cn=CA',
      'null',
      'expired_code',
    ]);
    expect(rows[0]).toMatchObject({
      statement_timestamp: 1772442007,
      user_id: 'null',
      username: 'unknown',
    });
  });

  it("classifies any proxy's header in place of the two details", async () => {
    const events = headers.cases.map(({ header, value }) => ({
      id: 'a',
      time: 1772442007999,
      type: 'LOGIN',
      realmName: realm,
      details: { [header]: value },
    }));
    const { stdout } = await preview(JSON.stringify(events), '--json');
    expect(JSON.parse(stdout).map((row) => fieldsOf(row)[0])).toEqual(
      headers.cases.map(
        ({ subjectDn, issuerCn }) =>
          `voter_cert_subject_dn=${subjectDn} ca_cert_issuer_cn=${issuerCn}`,
      ),
    );
  });

  it.each(['utf-8', 'utf-16le', 'utf-16be'])('reads %s', async (encoding) => {
    const { input } = vectors.queue[0];
    const text = `\r\n${JSON.stringify(input)}\r\n\r\n`;
    const { stdout } = await preview(
      iconv.encode(text, encoding, { addBOM: true }),
    );
    expect(stdout).toBe(`LOGIN: ${input.body}\n`);
  });

  it('keeps a body on one inert line', async () => {
    const input = { ...vectors.queue[0].input, body: 'a\nLOGIN: b\x1b[2J' };
    const { stdout } = await preview(JSON.stringify(input));
    expect(stdout).toBe('LOGIN: a\\nLOGIN: b\\u001b[2J\n');
  });

  it.each([
    ['', /standard input is empty/],
    [
      Buffer.from('["\xc3\xa9",\n"\xe9"]', 'latin1'),
      /standard input is not UTF-8 text: save it as UTF-8/,
    ],
    ['hello', /line 1 of standard input is not a JSON object/],
    ['{"type":"LOGIN","id":"a","time":1}', /event 1 .*--realm/],
    ['[{"message_type":"LOGIN"}]', /event 1 .*field body/],
  ])('refuses %j with one line', async (input, problem) => {
    const { code, stdout, stderr } = await preview(input);
    expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
    expect(stderr.trimEnd().split('\n')).toEqual([
      expect.stringMatching(problem),
    ]);
  });
});

it('correlate explains a file of JSON Lines in any order', async () => {
  const input = keycloakEvents
    .toReversed()
    .map((e) => JSON.stringify(e))
    .join('\n');
  const { stdout } = await runCli(['correlate', '-', '--json'], { input });
  const found = jsonLines(stdout).map(({ verdict, events }) => ({
    verdict,
    events,
  }));
  expect(found).toHaveLength(expectedVerdicts.length);
  expect(found).toEqual(expect.arrayContaining(expectedVerdicts));
});

describe('settings', () => {
  it('come from a file that Windows saved', async () => {
    const text = `# ledger\r\n\r\nELECTORAL_LOG_LEDGER=sqlite\r\nELECTORAL_LOG_SQLITE_DIR=${directory.path}\r\n`;
    const file = directory.write(
      'env',
      iconv.encode(text, 'utf-16le', { addBOM: true }),
    );
    expect(
      await runCli(['attempts', '--settings', file, '--board', 'b']),
    ).toMatchObject({
      code: 2,
      stderr: 'error: board b does not exist\n',
    });
  });
});
