import type { VerifyReport } from '../../audit/index.ts';
import { countIds, formatRange } from '../../audit/verify/findings.ts';
import { formatReport } from '../../audit/verify/format-report.ts';
import type { MessageKey, Words } from '../../core/words/words.ts';
import { paragraph } from '../views/blocks.ts';
import { html, type Content, type Html } from '../views/html.ts';

const MAX_FINDINGS = 20;

export const toneOf = ({ ok, completeness }: VerifyReport) =>
  ok && !completeness?.gaps.length ? 'plain' : 'bad';

/** What the result means, for a reader who does not know `verify`. */
export function verificationHeadline(report: VerifyReport): MessageKey {
  if (!report.ok) return 'report.failed';
  const { gaps = [], restores = [] } = report.completeness ?? {};
  if (gaps.length > 0) return 'report.gaps';
  if (restores.length > 0) return 'report.restored';
  return report.caveats.length + report.unchecked.length > 0
    ? 'report.partly'
    : 'report.unchanged';
}

const bullets = (lines: Content[], lang?: string) =>
  html`<ul lang="${lang}">
    ${lines.filter(Boolean).map((line) => html`<li>${line}</li>`)}
  </ul>`;

/** What the log was held against, and what it was not. */
export function assurance(
  words: Words,
  report: VerifyReport,
  keyText?: MessageKey,
): Html {
  const { coverage, row_count: rows, completeness, witnessed } = report;
  const {
    compared,
    recovered_rows: recovered = [],
    restores = [],
  } = completeness ?? {};
  const kept = report.checkpoints.filter(
    ({ source, matches, signature }) =>
      source === 'given' && matches && signature === 'valid',
  );
  const upTo = (count: number, yes: MessageKey, no?: MessageKey) =>
    count > 0 ? words.say(yes, { count }) : no && words.say(no);
  return bullets(
    [
      upTo(report.finding_count, 'report.findings'),
      report.ok &&
        words.say('report.sealed', { sealed: coverage.sealed, rows }),
      words.say(
        keyText ??
          (report.board_keys.some(({ pinned }) => pinned)
            ? 'report.keyKnown'
            : 'report.keyUnknown'),
      ),
      report.ok &&
        upTo(
          Math.max(0, ...kept.map(({ size }) => size)),
          'report.kept',
          'report.notKept',
        ),
      report.ok && upTo(witnessed?.size ?? 0, 'report.witnessed'),
      compared
        ? words.say('report.compared', {
            since: words.time(compared.since),
            until: words.time(compared.until),
          })
        : words.say('report.notCompared'),
      upTo(compared?.unchecked_rows ?? 0, 'report.uncompared'),
      upTo(countIds(recovered), 'report.recovered'),
      ...restores.map(({ time }) =>
        words.say('report.restore', { time: words.time(time) }),
      ),
    ],
    words.language,
  );
}

/** A finding's own message can quote a row, so only its code and rows are given. */
export function technicalPart(
  words: Words,
  report: VerifyReport,
  ids: string[],
  checkpoint?: string,
): Content {
  const findings = report.findings
    .slice(0, MAX_FINDINGS)
    .map(({ code, rows, table }) => {
      const place = table ?? (rows ? `rows ${formatRange(rows)}` : 'the log');
      return `Finding: ${code}, in ${place}.`;
    });
  if (report.finding_count > findings.length) {
    findings.push('Run `verify` for the other findings.');
  }
  return [
    paragraph(words.say('report.technicalText'), 'muted'),
    bullets([...ids, ...findings, ...formatReport(report)], 'en'),
    paragraph(
      words.say(checkpoint ? 'report.checkpoint' : 'report.noCheckpoint'),
    ),
    checkpoint &&
      html`<pre>
${checkpoint.split('\n').map((line) => html`${line}&#10;`)}</pre>`,
  ];
}
