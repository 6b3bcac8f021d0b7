import { toReadableName } from '../../diagnosis/certificates/readable-name.ts';
import { CAUSES } from '../../core/events/causes.ts';
import type { Explanation } from '../../core/events/explain.ts';
import type { LoggedExplanation } from '../../core/events/explain-logged.ts';
import { ENGLISH_UTC } from '../../core/words/words.ts';
import type { FailedAttempt } from '../../ledger/attempts.ts';
import { printLine, printLines } from '../output.ts';

type Printable = Omit<Explanation, 'error'> &
  Pick<LoggedExplanation, 'error'> &
  Partial<
    Pick<LoggedExplanation, 'detail' | 'log' | 'log_message' | 'certificate'>
  > &
  Partial<Pick<FailedAttempt, 'rows'>>;

// A certificate can claim any issuer, so a log can hold any number of them.
const MAX_COUNTED_NAMES = 1000;

async function printAttempt(attempt: Printable): Promise<void> {
  const { time, verdict, certainty, cause, error, rows, detail, log } = attempt;
  const { voter_cert_subject_dn: subject, next_step_by: actor } = attempt;
  const fields = {
    Cause: cause && CAUSES[cause].title,
    Found: detail,
    Subject: subject && toReadableName(subject),
    CA: attempt.ca_cert_issuer_cn,
    Serial: attempt.certificate?.serial_number,
    User: attempt.username ?? attempt.user_id,
    Error: verdict === 'other' ? error : undefined,
    Rows: rows?.join(', '),
    Events: rows?.length ? undefined : attempt.events.join(', '),
    Log: log && `line ${log.line} of ${log.file}`,
    Message: attempt.log_message,
    Next: attempt.next_step,
    Who: actor && ENGLISH_UTC.say(`actor.${actor}`),
    Doubt: attempt.would_settle,
  };
  const outcome = cause ? `${verdict}: ${cause}` : verdict;
  const lines = [`${time}  ${outcome} (${certainty})`];
  for (const [label, text] of Object.entries(fields)) {
    if (text) lines.push(`    ${`${label}:`.padEnd(8)} ${text}`);
  }
  await printLines(lines);
}

function count(counts: Map<string, number>, name: string): void {
  const key =
    counts.has(name) || counts.size < MAX_COUNTED_NAMES ? name : '(others)';
  counts.set(key, (counts.get(key) ?? 0) + 1);
}

async function printCounts(title: string, counts: Map<string, number>) {
  if (counts.size === 0) return;
  await printLine(title);
  for (const [name, count] of [...counts].sort((a, b) => b[1] - a[1])) {
    await printLine(`${String(count).padStart(8)}  ${name}`);
  }
}

/** Each attempt, and then a count by verdict, cause and CA. */
export async function printAttempts(
  attempts: Iterable<Printable> | AsyncIterable<Printable>,
): Promise<void> {
  const byVerdict = new Map<string, number>();
  const byCause = new Map<string, number>();
  const byCa = new Map<string, number>();
  for await (const attempt of attempts) {
    await printAttempt(attempt);
    count(byVerdict, attempt.verdict);
    if (attempt.cause) count(byCause, attempt.cause);
    count(byCa, attempt.ca_cert_issuer_cn ?? '(no certificate fields)');
  }
  await printLine(byVerdict.size === 0 ? 'No failed logins.' : '');
  await printCounts('By verdict', byVerdict);
  await printCounts('By cause', byCause);
  await printCounts('By CA', byCa);
}
