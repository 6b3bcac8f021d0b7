import type {
  BoardKeyUse,
  CheckpointResult,
  Finding,
  KeyChangeResult,
  ProofReport,
  ProvenRow,
  Unchecked,
  VerifyReport,
  WitnessResult,
} from '../index.ts';
import { NOT_COMPARED } from '../completeness/describe.ts';
import { countIds, formatRange } from './findings.ts';
import type { IdRange } from './report.ts';
import { formatOutcome } from './format-outcome.ts';
import { countOf as count } from '../../core/words/words.ts';

const MAX_RANGES_SHOWN = 10;

const CHECKPOINT_SOURCES = {
  given: 'Given checkpoint',
  board: "Board's own checkpoint",
  proof: "Proof's checkpoint",
};
const SIGNATURE_STATES = {
  valid: 'valid',
  invalid: 'NOT valid',
  unchecked: 'not checked, as no board key is known',
};

export function formatFinding({ code, rows, table, message }: Finding): string {
  if (code.startsWith('archive-')) return `archive: ${message}`;
  if (!rows) return table ? message : `log: ${message}`;
  const noun = rows[0] === rows[1] ? 'row' : 'rows';
  return `${noun} ${formatRange(rows)}: ${message}`;
}

/** The lines that follow the findings. */
export function formatReport(report: VerifyReport | ProofReport): string[] {
  const proven = 'proven_row' in report ? report.proven_row : null;
  return [
    ...(proven ? [formatProvenRow(proven)] : []),
    ...report.board_keys.map(formatBoardKey),
    ...formatSenderKeys(report),
    ...report.key_changes.map(formatKeyChange),
    ...formatSeals(report),
    ...('proven_row' in report || 'extension' in report
      ? []
      : formatCompleteness(report)),
    ...report.checkpoints.map(formatCheckpoint),
    ...(report.witnessed?.witnesses.map(formatWitness) ?? []),
    ...report.unchecked.map(formatUnchecked),
    ...report.caveats.map(({ message }) => `Not checked: ${message}.`),
    formatOutcome(report),
  ];
}

export function formatProvenRow(row: ProvenRow): string {
  const user = `user id ${row.user_id ?? '-'}, user name ${row.username ?? '-'}`;
  return `Row ${row.id} at ${row.time} (${user}): ${row.type}: ${row.body}`;
}

function formatBoardKey({ key, pinned, row_count }: BoardKeyUse): string {
  const trust = pinned ? 'pinned' : 'unpinned';
  const use = row_count > 0 ? ` signed ${count(row_count, 'row')}` : '';
  return `Board key ${key} (${trust})${use}.`;
}

function formatSenderKeys(report: VerifyReport): string[] {
  const isPinned = report.board_keys.some(({ pinned }) => pinned);
  if (isPinned) return [];
  return report.sender_keys.map((key) => `Sender key ${key} (unpinned).`);
}

function formatCheckpoint(result: CheckpointResult): string {
  const { source, origin, size, matches, signature } = result;
  return `${CHECKPOINT_SOURCES[source]} of ${origin}, ${count(size, 'row')}: ${matches ? 'matches' : 'does NOT match'}; its signature is ${SIGNATURE_STATES[signature]}.`;
}

function formatUnchecked({
  count: rowCount,
  rows,
  message,
}: Unchecked): string {
  return `Not checked on ${count(rowCount, 'row')} (${formatRanges(rows)}): ${message}.`;
}

function formatRanges(rows: IdRange[]): string {
  const ranges = rows.slice(0, MAX_RANGES_SHOWN).map(formatRange);
  if (rows.length > MAX_RANGES_SHOWN) ranges.push('…');
  return ranges.join(', ');
}

function formatCompleteness({ completeness }: VerifyReport): string[] {
  const {
    compared,
    gaps = [],
    recovered_rows = [],
    restores = [],
    closed,
  } = completeness ?? {};
  const countRows = (rows: IdRange[]) =>
    rows.length === 0
      ? 'no row'
      : `${count(countIds(rows), 'row')} (${formatRanges(rows)})`;
  const but = compared?.unchecked_rows
    ? `, but for ${count(compared.unchecked_rows, 'login row')} of which Keycloak kept no event`
    : '';
  return [
    compared
      ? `By its own record, the log was compared with Keycloak's stored events from ${compared.since} to ${compared.until}${but}.`
      : `As far as its own records show, the log was ${NOT_COMPARED}.`,
    ...gaps.map((gap) => `Known gap: ${gap}.`),
    ...(recovered_rows.length > 0
      ? [
          `Recovered from Keycloak's stored events: ${countRows(recovered_rows)}.`,
        ]
      : []),
    ...restores.map(
      ({ time, after_row, stored_again }) =>
        `The board was restored from a backup of ${count(after_row, 'row')}, before ${time}. By its own note, it then got back ${countRows(stored_again)}.`,
    ),
    ...(closed
      ? [
          `The board was closed at ${closed.time}, at row ${closed.last_row}. After the close came ${countRows(closed.later_rows)}.`,
        ]
      : []),
  ];
}

function formatKeyChange(change: KeyChangeResult): string {
  const how = change.vouched
    ? 'which vouched for it'
    : 'which did NOT vouch for it';
  return `After row ${change.after_row}, key ${change.new_key} replaced ${change.old_key}, ${how}.`;
}

function formatSeals({ seals }: VerifyReport): string[] {
  if (!seals?.count) return [];
  const { board, first_time, earlier_rows, accepted } = seals;
  const first = `The first, of ${first_time}, fixes the ${count(earlier_rows, 'row')} before it.`;
  return [
    `Board ${board} has ${count(seals.count, 'seal')}.${earlier_rows > 0 ? ` ${first}` : ''}`,
    ...accepted.map(
      (range) =>
        `Accepted without a seal, on your word: rows ${formatRange(range)}.`,
    ),
  ];
}

export function formatWitness({ name, size, time }: WitnessResult): string {
  return size > 0
    ? `Witness ${name} cosigned ${count(size, 'row')} at ${time}.`
    : `Witness ${name} cosigned no checkpoint that matches.`;
}
