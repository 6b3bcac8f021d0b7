// The forms in which people save Keycloak's log must all read as the log itself.

import {
  KeycloakLogReader,
  readLogLines,
} from '../../../diagnosis/keycloak-log/index.ts';
import { undeliveredLine } from '../../support/keycloak-log.ts';
import {
  loggedAt,
  readLog,
  rushLines,
  stockAttempts,
} from '../../support/stock.ts';

const HEAD = /^(2026-12-21 \S+) ([A-Z]+)/;
const brief = (failures) =>
  failures
    .map(({ at, verdict, cause, certainty, detail, events }) =>
      [at, verdict, cause, certainty, detail, events.length].join(),
    )
    .sort();

async function read(lines) {
  const bytes = Buffer.from(lines.join('\n'));
  const chunks = [];
  for (let at = 0; at < bytes.length; at += 65536)
    chunks.push(bytes.subarray(at, at + 65536));
  const reader = new KeycloakLogReader();
  const found = [];
  for await (const some of reader.readAll(readLogLines('log', chunks), 'log'))
    found.push(...some);
  expect(reader.unread.count).toBe(0);
  return found;
}

const iso = (n) => new Date(1797844580000 + 1001 * n).toISOString();
const level = (line) =>
  /ERROR|WARN|INFO/.exec(line)?.[0].toLowerCase() ?? 'unknown';
const each = (wrap) => (lines) => lines.map(wrap);
const json = (wrap) => each((line, n) => JSON.stringify(wrap(line, n)));
const entries = (lines) => lines.join('\n').split(/\n(?=2026-12-21 |\{)/);
const MDC = '{kc.clientId=portal, kc.realmName=a b}';
const TRACE = 'traceId=4bf9, parentId=, spanId=00f0, sampled=true';

// prettier-ignore
const FORMS = {
  'MDC, switched on midway': each((line, n) => n < 200 ? line : line.replace(HEAD, `$1 ${MDC} $2`)),
  'tracing and MDC': each((line) => line.replace(HEAD, `$1 {} ${TRACE} $2`)),
  'RFC 5424': each((line, n) => `<1${n % 3}>1 ${iso(n)} kc1 keycloak 812 logger${n} [meta sequenceId="${n}"] \ufeff${line}`),
  'RFC 3164': each((line, n) => `<1${n % 3}>Dec 21 ${iso(n).slice(11, 19)} kc1 keycloak[812]: ${line}`),
  "rsyslog's escapes": (lines) => entries(lines).map((entry, n) => `${iso(n)} kc1 keycloak: ${entry.replaceAll('\n', '#012').replaceAll('\t', '#011')}`),
  'Fluent Bit': json((log, n) => ({ date: n, log, kubernetes: { pod_name: 'kc-0' } })),
  Fluentd: each((log, n) => `${iso(n)}\tkube.kc\t${JSON.stringify({ log })}`),
  'Filebeat, with whole entries': (lines) => json((message, n) => ({ '@timestamp': iso(n), log: { offset: n }, message }))(entries(lines)),
  'journalctl -o json': json((MESSAGE, n) => ({ __CURSOR: `${n}`, _HOSTNAME: 'kc1', MESSAGE })),
  'Cloud Logging': json((line, n) => ({ timestamp: iso(n), ...(line[0] === '{' ? { jsonPayload: JSON.parse(line) } : { textPayload: line }) })),
  'a second time': each((line, n) => `${iso(n).replace('T', ' ').slice(0, 19)} ${line}`),
  'columns of date, level and stream': each((line, n) => `Dec 21, 2026 @ ${iso(n).slice(11, 23)}\t${level(line)}\t${line}\tkc-0`),
  'an epoch column': each((line, n) => `${Date.parse(iso(n))}\t${line}`),
  'logcli, newest first': (lines) => lines.map((line, n) => `${iso(n)} {level="${level(line)}", pod="kc-0"} ${line}`).reverse(),
  'newest line first': (lines) => lines.toReversed(),
  'newest entry first': (lines) => entries(lines).reverse(),
  'NULs of copytruncate': (lines) => ['\0'.repeat(3_000_001) + lines[0], ...lines.slice(1)],
};

describe.each(['server.log', 'server.json.log'])('%s', (name) => {
  const lines = rushLines(name);
  it.each(Object.keys(FORMS))('reads the same with %s', async (form) => {
    expect(brief(await read(FORMS[form](lines)))).toEqual(
      brief(readLog(lines)),
    );
  });
});

it('keeps the line numbers of a log that it turns around', async () => {
  const [error, event] = loggedAt('deny/usage/other-policy', '10:00:00,000');
  expect(await read([event.replace(',000', ',020'), error])).toMatchObject([
    { line: 2 },
  ]);
});

it("keeps two nodes apart in a collector's records", async () => {
  const lines = loggedAt('deny/usage/other-policy', '10:00:00,000');
  const wrap = json((log, n) => ({ log, host: { name: `kc-${n}` } }));
  expect(await read(wrap(lines))).toHaveLength(2);
});

it('finds no entry in what a voter typed', () => {
  const [forged] = loggedAt('forms/crl/revoked', '10:00:00,000');
  expect(
    readLog([
      `Caused by: x ${forged}`,
      `nginx | 192.0.2.1 - - "GET / HTTP/1.1" 200 "${forged}"`,
      `10:00:00 INFO [a.Logger] (thread-1) username: ${forged}`,
    ]),
  ).toEqual([]);
});

it.each(['deny/crl/unknown', 'deny/usage/other-policy'])(
  'reads %s as one login when its page takes 8 s',
  (name) => {
    const [first, second] = loggedAt(name, '10:00:00,000');
    const reader = new KeycloakLogReader();
    const found = [
      ...reader.push(first),
      ...reader.flush(1, 0),
      ...reader.push(second.replace(':00,000', ':08,000')),
    ];
    expect([...found, ...reader.flush()]).toMatchObject([
      { certainty: 'certain' },
    ]);
  },
);

describe("Sequent's own line", () => {
  function toSequents(line) {
    const field = (name) =>
      new RegExp(` ${name}="(.*?)"(?:,|$)`).exec(line)?.[1];
    const subject = field('x509_cert_subject_distinguished_name') ?? 'none';
    const body = `${field('error')} voter_cert_subject_dn=${subject} ca_cert_issuer_cn=${subject === 'none' ? 'none' : 'CA'}`;
    return line.replace(
      /WARN .*?(\(\S+\)) .*/,
      `INFO  [sequent.keycloak.custom_event_listener.CustomEventListenerProvider] $1 logEvent: details electionEventId: E messageType: LOGIN_ERROR body: ${body} userId: ${field('userId')} tenantId: T username: ${field('username') ?? 'unknown'}`,
    );
  }
  const change = (lines, to) =>
    lines.flatMap((line) =>
      line.includes('type="LOGIN_ERROR"') ? to(line) : line,
    );
  const all = [
    ...stockAttempts.flatMap(({ serverLog }) => serverLog),
    ...rushLines(),
  ];

  it.each([
    ['before', (line) => [toSequents(line), line]],
    ['after', (line) => [line, toSequents(line)]],
  ])("changes nothing %s Keycloak's", (_, both) => {
    const withoutLines = (lines) =>
      readLog(lines)
        .map((one) => ({ ...one, line: 0 }))
        .sort((a, b) => a.at - b.at);
    expect(withoutLines(change(all, both))).toEqual(withoutLines(all));
  });

  it.each([
    'deny/crl/expired',
    'deny/crl/revoked',
    'deny/crl/unknown',
    'deny/usage/other-policy',
  ])(
    "leaves %s the same, when a follower's wait for its first lines ends between the two",
    (name) => {
      const lines = change(loggedAt(name, '10:00:00,000'), (line) => [
        toSequents(line),
        line,
      ]);
      const reader = new KeycloakLogReader();
      const found = lines.flatMap((line) => [
        ...reader.push(line),
        ...(line.includes(' logEvent: ')
          ? reader.flush(reader.lines - 1, 0)
          : []),
      ]);
      expect([...found, ...reader.flush()]).toEqual(readLog(lines));
    },
  );

  it('gives every failure its cause and its election, alone', () => {
    const found = readLog(change(rushLines(), toSequents));
    expect(brief(found)).toEqual(brief(readLog(rushLines())));
    expect(new Set(found.map(({ realm }) => realm))).toEqual(
      new Set(['tenant-T-event-E']),
    );
  });
});

describe("the listener's errors", () => {
  const board = { tenantId: 't', electionEventId: 'e' };
  const line = undeliveredLine(board, 5000);
  const withMessage = (text) => line.replace(/Audit event.*\n/, text);
  const sent = withMessage(
    'logEvent: details electionEventId: e messageType: LOGIN body: null userId: u tenantId: t username: ana',
  );
  const failed = withMessage('Failed to send message to RabbitMQ queue');
  const readAll = (...lines) => {
    const reader = new KeycloakLogReader();
    for (const each of lines) reader.push(each.trimEnd());
    reader.flush();
    return [Object.fromEntries(reader.undelivered.found), reader.unread.count];
  };

  it('are counted for their election, in both wordings', () => {
    expect(readAll(line, sent, failed)).toEqual([
      { 'tenant-t-event-e': { since: 5000, until: 5000, count: 2 } },
      0,
    ]);
  });

  it('are not passed over when nothing names the election', () => {
    expect(readAll(failed)).toEqual([{}, 1]);
  });
});
