import { toReadableName } from '../../diagnosis/certificates/readable-name.ts';
import type { TemporalSettings } from '../../settings/connections.ts';
import { LOGGED_IN } from '../../board-index/counts.ts';
import type { VoterAttempt } from '../../board-index/history.ts';
import type { Voter } from '../../board-index/voters.ts';
import type { Words } from '../../core/words/words.ts';
import type { Frame } from '../frame.ts';
import { badge, card, code, facts, link, steps } from './blocks.ts';
import { describeDetail } from './details.ts';
import { html, type Content, type Html } from './html.ts';
import { describeOutcome } from '../../core/words/outcomes.ts';
import { claimBadge, standingCard } from './standing.ts';

export interface History {
  voter: Voter;
  standing?: VoterAttempt;
  /** Newest first. */
  attempts: VoterAttempt[];
  hasEarlier: boolean;
  /** The stored text of each row that the ledger gave in time. */
  rowTexts: Map<number, string>;
  temporal?: TemporalSettings;
}

const MAX_NAMED = 4;

function workflowLink(
  words: Words,
  id: string,
  temporal?: TemporalSettings,
): Content {
  if (!temporal?.uiUrl) return code(id);
  const path = ['namespaces', temporal.namespace, 'workflows', id];
  const base = temporal.uiUrl.replace(/\/$/, '');
  const url = [base, ...path.map(encodeURIComponent)].join('/');
  return link(url, words.say('attempt.openWorkflow'));
}

function storedRows(
  words: Words,
  rows: VoterAttempt['rows'],
  { rowTexts }: History,
): Content {
  if (rows.length === 0) return words.say('attempt.unwritten');
  const unread = words.say('progress.unreadable');
  const numbers = rows.map(({ row_id }) => String(row_id));
  const ids =
    rows.length > MAX_NAMED
      ? `${numbers[0]} … ${numbers.at(-1)}`
      : words.list(numbers);
  return html`<details>
    <summary>${words.say('attempt.rows', { count: rows.length, ids })}</summary>
    ${rows.map(({ row_id }) => html`<p><code>${rowTexts.get(row_id) ?? unread}</code></p>`)}
  </details>`;
}

type Repeats = [latest: VoterAttempt, ...earlier: VoterAttempt[]];

/** Attempts in a row that a reader could tell apart only by their time. */
function foldRepeats(attempts: VoterAttempt[]): Repeats[] {
  const keyOf = ({ identity_id, outcome, error, conclusion }: VoterAttempt) =>
    JSON.stringify([identity_id, outcome, error, conclusion]);
  const folded: Repeats[] = [];
  for (const attempt of attempts) {
    const last = folded.at(-1);
    if (last && keyOf(last[0]) === keyOf(attempt)) last.push(attempt);
    else folded.push([attempt]);
  }
  return folded;
}

function attemptItem(words: Words, repeats: Repeats, history: History): Html {
  const [attempt] = repeats;
  const { outcome, conclusion, error, issuer_cn } = attempt;
  const { certainty, cause, detail } = conclusion ?? {};
  const rows = repeats.toReversed().flatMap((each) => each.rows);
  const workflows = [...new Set(rows.flatMap((row) => row.workflow_id ?? []))];
  const count = repeats.length;
  const last = words.time(attempt.time_ms);
  const first = words.time(repeats.at(-1)?.time_ms ?? NaN);
  return html`<li
    class="step ${outcome === LOGGED_IN ? 'good' : 'bad'}"
    data-outcome="${outcome}"
    data-cause="${cause}"
    data-count="${count}"
  >
    <p class="muted">
      ${count > 1 ? words.say(first === last ? 'attempt.repeatsAt' : 'attempt.repeats', { count, first, last }) : last}
    </p>
    <h3>
      ${describeOutcome(words, outcome, cause).title}
      ${certainty && badge(words.say(`certainty.${certainty}`))}
      ${claimBadge(words, attempt)}
    </h3>
    ${facts(words, {
      [cause ? 'attempt.cause' : 'attempt.alsoFound']: [
        detail && describeDetail(words, detail),
      ],
      'attempt.issuer': [
        issuer_cn && !attempt.is_borrowed && toReadableName(issuer_cn),
      ],
      'voter.certificate': [
        attempt.is_borrowed > 0 && words.say('attempt.borrowed'),
      ],
      'attempt.codes': [
        error &&
          html`<code>${error}</code> ·
            <code>${outcome}</code>${cause && html` · <code>${cause}</code>`}`,
      ],
      'attempt.inLog': [storedRows(words, rows, history)],
      'attempt.recovered': [
        rows.some((row) => row.is_recovered) &&
          words.say('attempt.recoveredText'),
      ],
      'attempt.workflow': workflows
        .slice(-2)
        .map((id) => workflowLink(words, id, history.temporal)),
    })}
  </li>`;
}

export function historyCards(frame: Frame, history: History): Content {
  const { words } = frame;
  const { voter, standing, attempts, hasEarlier } = history;
  const heading = hasEarlier ? 'voter.latestAttempts' : 'voter.attempts';
  const items = foldRepeats(attempts).map((each) =>
    attemptItem(words, each, history),
  );
  return [
    standing && standingCard(frame, voter, standing, attempts[0]),
    card(words.say(heading, { count: attempts.length }), steps(items)),
  ];
}
