import { countOf } from '../../core/words/words.ts';
import { formatReport, formatWitness } from '../verify/format-report.ts';
import type { ClosingStatement } from './statement.ts';
import type { ArchiveReport } from './verify-archive.ts';

const PARTS = { whole: 'the whole archive', public: 'the public part' };

export function formatStatement(statement: ClosingStatement): string[] {
  const { board, closed_at, counts, compared, restores } = statement;
  return [
    `Board ${board} was closed at ${closed_at} with ${countOf(counts.rows, 'row')}: ${countOf(counts.logins, 'login')}, ${countOf(counts.failures, 'failure event')} and ${counts.other} of other kinds.`,
    compared &&
      `Compared with ${compared.with}, from the hour of ${compared.first_hour} to that of ${compared.last_hour}.`,
    counts.recovered > 0 &&
      `Recovered from those: ${countOf(counts.recovered, 'row')}.`,
    restores.length > 0 &&
      `Restored from a backup: ${countOf(restores.length, 'time')}.`,
    ...statement.open.map(({ text }) => `OPEN at the close: ${text}.`),
    ...statement.unchecked.map(
      ({ text }) => `Unchecked at the close: ${text}.`,
    ),
  ].filter((line) => typeof line === 'string');
}

function formatOutcome(report: ArchiveReport): string {
  const { part, statement, pinned, log, witnessed } = report;
  if (!report.ok || !statement)
    return `FAILED: ${countOf(report.finding_count, 'finding')} in ${PARTS[part]}.`;
  const kept = log?.checkpoints.filter(({ source }) => source === 'given');
  return [
    `OK: ${PARTS[part]}, ${countOf(statement.counts.rows, 'row')}, is as it was signed.`,
    log
      ? `${log.coverage.sealed} sealed, ${log.coverage.signed_only} only signed by Sequent.`
      : 'The rows themselves were not seen.',
    pinned ? 'Key pinned.' : 'Key NOT pinned.',
    kept?.length &&
      `A kept checkpoint reaches row ${Math.max(...kept.map(({ size }) => size))}.`,
    witnessed
      ? `Witnessed (quorum ${witnessed.quorum} of ${witnessed.witnesses.length}).`
      : 'No witness checked.',
    !statement.compared && 'NOT compared with Keycloak.',
    statement.restores.length > 0 && 'It was RESTORED from a backup.',
    statement.open.length > 0 &&
      `It was closed with ${countOf(statement.open.length, 'thing')} OPEN.`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** The lines that follow the findings. `others` stand just before the last. */
export function formatArchiveReport(
  report: ArchiveReport,
  others: string[] = [],
): string[] {
  const { statement, log, pinned } = report;
  if (!statement) return [formatOutcome(report)];
  return [
    `Statement ${report.statement_sha256}, signed with key ${statement.key} (${pinned ? 'pinned' : 'NOT pinned'}).`,
    ...formatStatement(statement),
    ...(log ? formatReport(log).slice(0, -1) : []),
    ...(report.witnessed?.witnesses.map(formatWitness) ?? []),
    ...report.caveats.map(({ message }) => `Not checked: ${message}.`),
    ...(report.has_time_stamp
      ? ['Not checked: who made the time stamp. README.txt has the command.']
      : []),
    ...others,
    formatOutcome(report),
  ];
}
