import { Registry } from 'prom-client';
import { readAlarmSettings } from '../../settings/alarm.ts';
import { readSettings } from '../../settings/reader.ts';
import { IncidentChanges } from '../../worker/alarm/changes.ts';
import { AlarmGauges } from '../../worker/alarm/gauges.ts';

const open = { id: 'ca-1', kind: 'ca', end: null };
afterEach(() => jest.restoreAllMocks());

it('gives no gauge of 0 incidents unless a recent look was complete', async () => {
  const registry = new Registry();
  const gauges = new AlarmGauges(registry);
  const ofBoard = async () =>
    (await registry.metrics()).match(
      /(?<=^electoral_log_).*board="b"(,kind="ca")?\}.*/gm,
    );
  gauges.set('b', { state: 'current', incidents: [] });
  expect(await ofBoard()).toEqual([
    'alarm_current{board="b"} 1',
    'open_incidents{board="b",kind="ca"} 0',
  ]);
  jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 31_000);
  expect(await ofBoard()).toEqual(['alarm_current{board="b"} 0']);
  gauges.set('b', { state: 'behind', incidents: [open] });
  expect(await ofBoard()).toEqual([
    'alarm_current{board="b"} 0',
    'open_incidents{board="b",kind="ca"} 1',
  ]);
});

it('tells each change once, and nothing of the past or from an index that is behind', () => {
  const changes = new IncidentChanges();
  const look = (incidents, state = 'current') =>
    [1, 2, 3]
      .flatMap(() => changes.after({ state, incidents }))
      .map(({ event, incident }) => `${event} ${incident.id}`);
  expect(look([open], 'behind')).toEqual([]);
  expect(
    changes.after({
      state: 'current',
      incidents: [{ ...open, id: 'fleeting' }],
    }),
  ).toEqual([]);
  const other = { ...open, id: 'ca-2' };
  expect(look([open, other, { id: 'old', end: 1 }])).toEqual([
    'opened ca-1',
    'opened ca-2',
  ]);
  expect(look([], 'unreadable')).toEqual([]);
  expect(look([{ ...open, end: 2 }], 'delayed')).toEqual(['ended ca-1']);
  expect(look([open], 'clock')).toEqual(['opened ca-1']);
  expect(look([{ ...open, end: 2 }])).toEqual(['withdrawn ca-2', 'ended ca-1']);
});

it.each([
  [{ ELECTORAL_LOG_WEBHOOK_URL: 'ftp://localhost/' }, /must be a URL/],
  [
    { ELECTORAL_LOG_WEBHOOK_URL: 'http://a:b@localhost/' },
    /cannot hold a password/,
  ],
  [
    { ELECTORAL_LOG_WEBHOOK_TOKEN: 'secret' },
    /needs ELECTORAL_LOG_WEBHOOK_URL/,
  ],
  [
    {
      ELECTORAL_LOG_WEBHOOK_URL: 'http://localhost/',
      ELECTORAL_LOG_INCIDENTS: 'off',
    },
    /INCIDENTS=on/,
  ],
])('refuses the settings %j', (env, message) => {
  expect(() => readSettings(env, readAlarmSettings)).toThrow(message);
});
