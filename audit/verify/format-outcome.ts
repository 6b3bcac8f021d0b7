// The last line of `verify`, which is all that many will read. An OK says what
// it stands on, and nothing that was not checked.

import { countOf as count } from '../../core/words/words.ts';
import type { ConsistencyReport, VerifyReport } from '../index.ts';

function toText(number: number): string {
  return number.toLocaleString('en');
}

export function formatOutcome(report: VerifyReport): string {
  const subject = describeSubject(report);
  if (!report.ok) {
    return `FAILED: ${count(report.finding_count, 'finding')} in ${subject}.`;
  }
  const isWhole = report.unchecked.length + report.caveats.length === 0;
  const isPinned = report.board_keys.some(({ pinned }) => pinned);
  return [
    `OK: ${subject}, no findings${isWhole ? '' : ' in what could be checked'}.`,
    ...('extension' in report ? [] : [describeRows(report)]),
    isPinned ? 'Key pinned.' : 'Key NOT pinned.',
    describeCheckpoints(report),
    describeWitnesses(report),
    ...(report.completeness?.gaps.length
      ? ['The log is known to be INCOMPLETE.']
      : []),
    ...(report.completeness?.restores.length
      ? ['It was RESTORED from a backup.']
      : []),
  ].join(' ');
}

function describeSubject(report: VerifyReport | ConsistencyReport): string {
  if (!('extension' in report)) return count(report.row_count, 'row');
  const { from, to } = report.extension;
  return `a proof that the log grew from ${toText(from)} to ${count(to, 'row')}`;
}

function describeRows({ coverage }: VerifyReport): string {
  const { sealed, signed_only, unchecked, accepted } = coverage;
  const note =
    accepted > 0 ? ` (${toText(accepted)} accepted without a seal)` : '';
  return `${toText(sealed)} sealed, ${toText(signed_only)} only signed by Sequent${note}, ${toText(unchecked)} unchecked.`;
}

function describeCheckpoints({ checkpoints }: VerifyReport): string {
  const reach = (isKept: boolean) =>
    Math.max(
      0,
      ...checkpoints
        .filter(({ source }) => (source === 'given') === isKept)
        .map(({ size }) => size),
    );
  const [kept, own] = [reach(true), reach(false)];
  if (kept + own === 0) return 'No checkpoint.';
  const keptText =
    kept > 0
      ? `A kept checkpoint reaches row ${toText(kept)}`
      : 'No kept checkpoint';
  return own > kept
    ? `${keptText}; the log's own reaches row ${toText(own)}.`
    : `${keptText}.`;
}

function describeWitnesses({ witnessed }: VerifyReport): string {
  if (!witnessed) return 'No witness checked.';
  const { size, quorum, witnesses } = witnessed;
  return `Witnessed up to row ${toText(size)} (quorum ${quorum} of ${witnesses.length}).`;
}
