import { visitDeadLetters } from '../../clients/queue/dead-letters.ts';
import { isQueuedVote } from '../../core/statements/queued-vote.ts';
import { countOf } from '../../core/words/words.ts';
import { passing, type Check } from './check.ts';
import { DEADLINE_MS } from './finding.ts';

/** Ends the reading before the check's deadline, so that the votes found by then are reported. */
const READ_TIMEOUT_MS = DEADLINE_MS - 2_000;

export const deadVotes: Check = {
  id: 'dead_votes',
  name: 'votes among the dead letters',
  reads: 'dead-letters',
  fix: 'Their voters find no ballot in the log. See why with `dead-letters list`, fix the cause, and run `dead-letters replay`',
  async run(evidence) {
    const settings = evidence.queue();
    const signal = AbortSignal.timeout(READ_TIMEOUT_MS);
    let count = 0;
    const readCount = await visitDeadLetters(
      settings,
      { replay: false, signal },
      ({ content }) => {
        if (isQueuedVote(content)) count++;
      },
    );
    const scope = signal.aborted
      ? `the first ${readCount} messages of ${settings.deadLetterQueue}, and the rest were not read`
      : settings.deadLetterQueue;
    if (count > 0) {
      const detail = `not in the log: ${countOf(count, 'cast vote')} in ${scope}`;
      return [{ state: 'failing', detail, count }];
    }
    if (!signal.aborted) return passing('none');
    const fix = '`dead-letters list` reads them all, and marks each vote';
    return [{ state: 'unchecked', detail: `none in ${scope}`, fix }];
  },
};
