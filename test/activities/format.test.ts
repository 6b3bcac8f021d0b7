import { createHash } from 'node:crypto';
import { format } from '../../activities/format.ts';
import { failure, login } from '../support/events.ts';

const board = { tenantId: 't', electionEventId: 'e' };
const arriving = (message, receivedAt = 0) => ({ ...message, receivedAt });

it('digests what receipts already hold, whenever the event arrives', async () => {
  const message = login(board, 'Ana', { body: 'null' });
  const { events } = await format([arriving(message), arriving(message, 9000)]);
  const stored = createHash('sha256')
    .update('["LOGIN","null","null","unknown",null]')
    .digest('base64url');
  expect(events.map(({ digest }) => digest)).toEqual([stored, stored]);
});

it('sets a bad event aside, and goes on', async () => {
  const broken = { id: 'a', content: '{' };
  const result = await format(
    [broken, login(board, 'Ana')].map((m) => arriving(m)),
  );
  expect(result.rejected).toMatchObject([{ index: 0, code: 'not-json' }]);
  expect(result.events).toMatchObject([{ index: 1 }]);
});

it('shortens long names for the correlator, and keeps them apart', async () => {
  const names = ['a', 'b'].map((end) => 'x'.repeat(2000) + end);
  const { events, failures } = await format(
    names.map((name) => arriving(failure(board, 'access_denied', name))),
  );
  const subjects = failures.map(({ certificate }) => certificate.subjectDn);
  expect(subjects[0].length).toBeLessThan(1100);
  expect(subjects[0]).not.toBe(subjects[1]);
  expect(events[0].draft.body).toContain(names[0]);
});
