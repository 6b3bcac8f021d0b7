import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Metrics } from '../../clients/metrics.ts';
import { ALERTS, testRules } from '../support/promtool.ts';

const read = (name) =>
  readFileSync(join(import.meta.dirname, '../..', name), 'utf8');
const namesIn = (text, pattern) =>
  [...new Set([...text.matchAll(pattern)].map(([, name]) => name))].sort();

it('has a runbook entry for each alert, and explains its metric', () => {
  const [rules, manual] = [
    read('deploy/alerts.yml'),
    read('docs/monitoring.md'),
  ];
  const alerts = namesIn(rules, /- alert: (\w+)/g);
  expect(alerts).toContain('ElectoralLogLostEvents');
  expect(namesIn(manual, /^### (\w+)/gm)).toEqual(alerts);
  for (const metric of namesIn(rules, /electoral_log_(\w+)/g)) {
    expect(manual).toMatch(new RegExp(`^\\|.*\`${metric}[\`{]`, 'm'));
  }
});

const HEALTHY = {
  bridge_active: '1x30',
  'alarm_current{board="b"}': '1x30',
  'dead_letters_total{code="no-id"}': '0x30',
  dead_letter_votes_total: '0x30',
  untrusted_logins_total: '0x30',
};
const from5 = (value) => `0x4 ${value}x25`;

/** For each alert: series that fire it, and then series that must not. */
const CASES = {
  NoBridge: ['bridge_active', ['1x4 0x25'], ['1x4 0 1x25']],
  Behind: [
    'oldest_unwritten_seconds',
    [from5(121)],
    [from5(120), '0 500 0x25'],
  ],
  LostWorkflows: ['lost_workflows', [from5(1)], ['0 NaN 0x25']],
  LostEvents: ['lost_events', [from5(1)], ['0 NaN 0x25']],
  DiffersFromKeycloak: ['missing_events', [from5(1)], ['0 NaN 0x25']],
  NotCompared: ['check_failing{check="comparison"}', [from5(1)], ['1x10 0x20']],
  WentBack: ['check_failing{check="marks"}', ['0 1 0x25'], ['0x30']],
  CaOrCrl: ['check_failing{check="authorities"}', ['0 1 0x25'], ['0x30']],
  NoCauses: ['check_failing{check="keycloak_log"}', [from5(1)], ['0 1 0x25']],
  UnjudgedFailures: ['unjudged_failures', [from5(1)], ['0 1 0x25']],
  StalledWorkflows: ['stalled_workflows', [from5(1)], ['0 1 0x25']],
  CheckFailed: ['check_failed{check="events"}', [from5(1)], ['1x3 0x25']],
  BrokerAlarm: ['dead_letters_blocked', [from5(1)], ['0x30']],
  // The second of each was counted before the first scrape.
  UntrustedLogin: [
    'untrusted_logins_total',
    [from5(1), '_x5 1x25'],
    ['_x5 0x25'],
  ],
  DeadLetters: [
    'dead_letters_total{code="no-id"}',
    [from5(1), '_x5 1x25'],
    ['_x5 0x25'],
  ],
  VotesNotStored: [
    'dead_letter_votes_total',
    [from5(1), '_x5 1x25'],
    ['_x5 0x25'],
  ],
  UnsealedRows: ['unsealed_rows{board="b"}', [from5(1), '1x30'], ['0x30']],
  CheckpointsStopped: [
    'check_failing{check="checkpoints"}',
    [from5(1)],
    ['0 1 0x25'],
  ],
  WitnessRefusesFork: [
    'witness_fork{board="b",witness="w"}',
    ['0 1 0x25'],
    ['0x30'],
  ],
  WitnessFailing: [
    'witness_failing{board="b",witness="w"}',
    [from5(1)],
    ['1x10 0x20'],
  ],
  Incident: ['open_incidents{board="b",kind="ca"}', ['0 1 0x25'], ['0x30']],
  IncidentsUnknown: [
    'alarm_current{board="b"}',
    ['1x4 0x25', '1x4'],
    ['0x3 1x25'],
  ],
  WebhookFailing: ['webhook_pending', [from5(1)], ['1x3 0x25']],
};

function expectOnly(alert, series) {
  const named = Object.entries({ ...HEALTHY, ...series }).map(
    ([name, values]) => [`electoral_log_${name}`, values],
  );
  const fires = Object.keys(ALERTS).map((each) => [each, each === alert]);
  return testRules(Object.fromEntries(named), Object.fromEntries(fires));
}

it.each(Object.keys(ALERTS))('fires %s for its fault alone', async (alert) => {
  const [name, faulty, harmless] = CASES[alert];
  for (const values of faulty) await expectOnly(alert, { [name]: values });
  for (const values of harmless) await expectOnly(null, { [name]: values });
});

it('fires for a checkpoint that failed in the last 15 minutes', async () => {
  const name = 'checkpoint_failed_at_seconds{board="b"}';
  await expectOnly('CheckpointsStopped', { [name]: '_x5 300x25' });
  await expectOnly(null, { [name]: '-901x30' });
});

it('starts every labelled counter at 0', async () => {
  const counters = (await new Metrics().registry.getMetricsAsJSON()).filter(
    ({ name }) => /^electoral_log_.*_total$/.test(name),
  );
  expect(counters.filter(({ values }) => values.length === 0)).toEqual([]);
  expect(
    counters.find(({ name }) => /dead_letters/.test(name)).values,
  ).toContainEqual({
    labels: { code: 'not-json' },
    value: 0,
  });
});
