// The one check that writes: a real login, through the edge, and its row.

import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { get } from 'node:https';
import { pause } from '../../core/concurrency/waiting.ts';
import { parseBody } from '../../core/events/body.ts';
import { LOGIN, LOGIN_ERROR } from '../../core/events/keycloak-event.ts';
import { messageOf } from '../../core/input/errors.ts';
import { summarizeRow } from '../../core/statements/summary.ts';
import { scanRows } from '../../ledger/rows.ts';
import type { Board } from '../../ledger/select.ts';
import type { Result } from '../checks/check.ts';
import { fault, fine, type ElectionCheck } from './election.ts';

const MAX_REDIRECTS = 10;
const REQUEST_MS = 20_000;
const ROW_MS = 30_000;
const POLL_MS = 250;

export interface TestVoter {
  /** The login's address at the edge, as the voting portal opens it. */
  url: URL;
  cert: string;
  key: string;
  subjectDn: string;
}

/** Nothing if it got in. It follows redirects only at the edge, so the certificate goes nowhere else. */
async function logIn({
  url: first,
  cert,
  key,
}: TestVoter): Promise<string | undefined> {
  const cookies = new Map<string, string>();
  let url = first;
  for (let redirects = 0; redirects < MAX_REDIRECTS; redirects++) {
    const headers = { cookie: [...cookies.values()].join('; ') };
    const request = get(url, {
      cert,
      key,
      headers,
      agent: false,
      signal: AbortSignal.timeout(REQUEST_MS),
    });
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    response.destroy();
    for (const cookie of response.headers['set-cookie'] ?? []) {
      cookies.set(cookie.split('=')[0] ?? '', cookie.split(';')[0] ?? '');
    }
    const { location } = response.headers;
    if (!location)
      return `it ended at a page with status ${response.statusCode}`;
    url = new URL(location, url);
    if (/[?#&]code=/.test(url.href)) return undefined;
    if (url.origin !== first.origin)
      return `it was sent on to ${url.origin} without a code`;
  }
  return 'it was redirected in circles';
}

async function findRow(
  board: Board,
  afterId: number,
  { subjectDn }: TestVoter,
  wanted: string,
) {
  for (
    const deadline = Date.now() + ROW_MS;
    Date.now() < deadline;
    await pause(POLL_MS)
  ) {
    for await (const rows of scanRows(board, afterId)) {
      for (const row of rows) {
        afterId = row.id;
        const { type, body } = summarizeRow(row);
        const { certificate, error } = parseBody(body);
        if (type === wanted && certificate?.subjectDn === subjectDn)
          return { id: row.id, error };
      }
    }
  }
  return undefined;
}

async function tryLogin(board: Board, voter: TestVoter): Promise<Result> {
  const before = await board.ledger.highestRowId(board.name);
  let refusal;
  try {
    refusal = await logIn(voter);
  } catch (error) {
    return fault(
      `the edge gave no answer: ${messageOf(error)}`,
      "Check the address, and that the edge trusts the voter's CA. NODE_EXTRA_CA_CERTS names a private CA of the edge's own",
    );
  }
  const row = await findRow(
    board,
    before,
    voter,
    refusal ? LOGIN_ERROR : LOGIN,
  );
  if (refusal) {
    const logged = row
      ? `Row ${row.id} says ${row.error}`
      : 'The log has no row for it';
    return fault(
      `the test voter did not get in: ${refusal}. ${logged}`,
      'Look the voter up at the help desk, or run `diagnose` on the certificate',
    );
  }
  return row
    ? fine(`the test voter got in, and is row ${row.id}`)
    : fault(
        `the test voter got in, but this board has no row for it after ${ROW_MS / 1000} s`,
        "See that the address is of this election's realm, and that its listener reaches RabbitMQ",
      );
}

export const testLogin = (board: Board, voter: TestVoter): ElectionCheck => ({
  id: 'test_login',
  name: 'test login',
  fix: '',
  run: async () => [await tryLogin(board, voter)],
});
