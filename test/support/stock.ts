// What a stock Keycloak 26.4.0 emitted and logged, and what really happened.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { KeycloakLogReader } from '../../diagnosis/keycloak-log/index.ts';
import stock from '../fixtures/x509/stock/attempts.json' with { type: 'json' };
import truth from '../fixtures/x509/stock/rush/truth.json' with { type: 'json' };
import { jsonLines } from './cli.ts';

export const stockFile = (name) =>
  join(import.meta.dirname, '../fixtures/x509/stock', name);
export const stockAttempts = stock.attempts;
export const stockAttempt = (name) =>
  stockAttempts.find((attempt) => attempt.name === name);
/** A voter with no certificate who goes on to the password form has not failed. */
export const stockFailures = stockAttempts.filter(
  ({ name, verdict }) => verdict && name !== 'forms/crl/None',
);

export const rushEvents = jsonLines(
  readFileSync(stockFile('rush/events.jsonl'), 'utf8'),
);
export const rushLines = (name = 'server.log') =>
  gunzipSync(readFileSync(stockFile(`rush/${name}.gz`)))
    .toString()
    .trimEnd()
    .split('\n');
export const rushTruth = truth.filter(({ verdict }) => verdict);

/** In the form and order of `rushTruth`. */
export const asRushTruth = (found, subjectOf) =>
  found
    .map((one) => ({
      idNumber: /IDCES-\w+/.exec(subjectOf(one))[0],
      verdict: one.verdict,
      cause: one.cause,
    }))
    .sort((a, b) => a.idNumber.localeCompare(b.idNumber));

export function readLog(lines, options) {
  const reader = new KeycloakLogReader(options);
  return [...lines.flatMap((line) => reader.push(line)), ...reader.flush()];
}

/** An attempt's log lines, all moved to one time. */
export const loggedAt = (name, clock) =>
  stockAttempt(name).serverLog.map((line) =>
    line.replace(/^2026-12-21 \S+/, `2026-12-21 ${clock}`),
  );
