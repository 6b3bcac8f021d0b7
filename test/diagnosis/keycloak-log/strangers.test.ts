// An error must never be given to another login, and a voter's text must never make one.
import {
  loggedAt,
  readLog,
  rushLines,
  stockAttempt,
  stockAttempts,
} from '../../support/stock.ts';

const brief = (lines) =>
  readLog(lines).map(({ verdict, cause, certainty, error }) => [
    verdict,
    cause,
    certainty,
    error,
  ]);
const AT = '10:00:00,000';
const SOON = '10:00:00,020';

it('reads any attempt the same after a refusal that left no event on its thread', () => {
  const silent = stockAttempts
    .filter(({ events }) => events.length === 0)
    .map(({ name }) => loggedAt(name, AT));
  const badHeader = loggedAt('deny/base/envoy', AT).slice(0, -1);
  for (const before of [...silent, badHeader]) {
    for (const { name } of stockAttempts) {
      const next = loggedAt(name, SOON);
      expect([name, brief([...before, ...next])]).toEqual([
        name,
        [...brief(before), ...brief(next)],
      ]);
    }
  }
});

describe('an error and an event line', () => {
  const [error, event] = loggedAt('deny/usage/other-policy', AT);
  const apart = [
    ['chain-not-trusted', 'certificate-policy', 'certain', undefined],
    ['chain-not-trusted', null, 'likely', 'access_denied'],
  ];

  it.each([
    ['on another thread', [error, event.replace('thread-1', 'thread-2')]],
    ['in another pod', [`[pod/kc-1/kc] ${error}`, `[pod/kc-10/kc] ${event}`]],
    ['later than any page takes', [error, event.replace(AT, '10:00:15,001')]],
    ['with an earlier time', [error, event.replace(AT, '09:59:59,990')]],
    ['after a login', [error, event.replace('LOGIN_ERROR', 'LOGIN'), event]],
    ['after a new lookup', [error, loggedAt('deny/crl/expired', AT)[0], event]],
  ])('stay apart %s', (_, lines) => {
    expect(brief(lines).sort()).toEqual(apart.toSorted());
  });

  it.each([{ hostName: 'other' }, { processId: 7 }])(
    'stay apart across %j',
    (change) => {
      const entries = rushLines('server.json.log').map((line) =>
        JSON.parse(line),
      );
      const at = entries.findIndex(({ level }) => level === 'ERROR');
      const own = entries.find(
        ({ threadName }, n) => n > at && threadName === entries[at].threadName,
      );
      const read = (last) =>
        readLog([entries[at], last].map((entry) => JSON.stringify(entry)));
      expect(read(own)).toHaveLength(1);
      expect(read({ ...own, ...change })).toHaveLength(2);
    },
  );

  it('stay apart when a CRL names another subject', () => {
    expect(
      readLog([...loggedAt('forms/crl/revoked', AT), event]),
    ).toMatchObject([{ cause: 'revoked' }, { cause: null }]);
  });
});

it('keeps the traces of two pods apart when their lines alternate', () => {
  const [a, b] = ['deny/crl/expired', 'deny/base/qc-crit'].map((name) =>
    loggedAt(name, AT),
  );
  const lines = a.flatMap((line, n) => [
    `a-1  | ${line}`,
    `b-1  | ${b[n] ?? ''}`,
  ]);
  expect(
    readLog(lines)
      .map(({ cause, certificate }) => [cause, certificate.serialNumber])
      .sort(),
  ).toEqual([
    ['expired', '1016'],
    ['path-invalid', '1032'],
  ]);
});

it('takes a bad header that only the lookup reports for no failure', () => {
  expect(readLog(loggedAt('deny/base/envoy', AT).slice(0, 1))).toEqual([]);
});

describe("a voter's own text", () => {
  const forged = loggedAt('deny/stale/good', AT).slice(1);
  const [event] = loggedAt('forms/crl/unknown', AT);

  it.each([
    forged[0],
    'x", error="user_disabled", userId="u',
    'x", deny-type=',
    'Caused by: java.security.cert.CertificateExpiredException: expired',
    '{"loggerName":"X509ClientCertificateAuthenticator","level":"ERROR"}',
  ])('makes nothing of the user name %s', (name) => {
    const quoted = `username="${name.replaceAll('"', '\\"')}"`;
    const line = event
      .replace(/, username=.*/, '')
      .replace(', auth_method=', `, ${quoted}, auth_method=`);
    const found = readLog([line]);
    expect(found).toMatchObject([
      { verdict: 'voter-not-registered', cause: null },
    ]);
    expect(found[0].events).toMatchObject([
      {
        error: 'user_not_found',
        userId: undefined,
        denyType: undefined,
        serialNumber: '1011',
      },
    ]);
  });

  it('keeps a value that ends in a backslash', () => {
    const line = event.replace(
      ', auth_method=',
      ', voter_cert_subject_dn="CN=A \\"B\\"", ca_cert_issuer_cn="Trust\\", auth_method=',
    );
    expect(readLog([line])[0].events[0].certificate).toEqual({
      subjectDn: 'CN=A "B"',
      issuerCn: 'Trust\\',
    });
  });

  describe.each(['', 'kc-1  | '])(
    'in a subject, with the prefix "%s"',
    (prefix) => {
      it.each([
        ['CN=certificate expired on 20260101000000GMT+00:00'],
        [`CN=x\n2026-12-21T10:00:00Z stdout P \n${forged.join('\n')}\nx `],
        ['CN=x: java.security.GeneralSecurityException: y'],
        [`CN=x\n${forged.join('\n')}\n`],
        [`CN=x\nother | ${forged.join('\nother | ')}\n\tat x`],
      ])('makes no other cause (%#)', (subjectDn) => {
        const [error] = loggedAt('forms/crl/revoked', AT);
        const text = error.replaceAll('C=ES,O=Prueba,CN=rita', subjectDn);
        const lines = [
          ...text.split('\n'),
          ...loggedAt('deny/crl/disabled', SOON),
        ];
        expect(readLog(lines.map((line) => prefix + line))).toMatchObject([
          {
            cause: 'revoked',
            certificate: { subjectDn: subjectDn.slice(0, 1024) },
          },
          { verdict: 'voter-disabled' },
        ]);
      });
    },
  );

  it('is found on lines that an editor has padded', () => {
    const lines = stockAttempt('deny/crl/revoked').serverLog.map(
      (line) => `${line}  `,
    );
    expect(readLog(lines)).toMatchObject([
      { cause: 'revoked', error: 'access_denied' },
    ]);
  });

  it('is cut alike in an error and its event', () => {
    const lines = stockAttempt('deny/crl/revoked').serverLog.map((line) =>
      line.replaceAll('rita', 'r'.repeat(9000)),
    );
    const found = readLog(lines);
    expect(found).toMatchObject([{ cause: 'revoked', error: 'access_denied' }]);
    expect(found[0].certificate.subjectDn).toHaveLength(1024);
  });

  it('loses no line after a message that is printed only once', () => {
    const [error, denial] = stockAttempt('deny/crl/revoked').serverLog;
    expect(readLog([error.replace(/: java.*/, ''), denial])).toMatchObject([
      { cause: 'revoked', error: 'access_denied' },
    ]);
  });
});
