import { toReadableName } from '../../diagnosis/certificates/readable-name.ts';
import { isOpen } from '../../board-index/incidents/alarm.ts';
import { describeIncident } from '../../board-index/incidents/describe.ts';
import type { Incident } from '../../board-index/incidents/incident.ts';
import type { LockedOutVoter } from '../../board-index/locked-out.ts';
import { isOnlyClaimed } from '../../board-index/voters.ts';
import { describeOutcome } from '../../core/words/outcomes.ts';
import { ENGLISH_UTC as words } from '../../core/words/words.ts';
import { printLine, printLines } from '../output.ts';

export function printIncident(board: string, incident: Incident) {
  const { summary, cause, fix, gotIn } = describeIncident(words, incident);
  const lines = [summary, cause, `Fix: ${fix}`, gotIn].filter(Boolean);
  return printLines([
    `${isOpen(incident) ? 'OPEN' : 'Ended'} ${incident.id} on board ${board}`,
    ...lines.map((line) => `  ${line}`),
    '',
  ]);
}

export function printLockedOut(voter: LockedOutVoter): Promise<void> {
  const { person, nameSource, ca, attempts, isCertain, lastLogin } = voter;
  const { title } = describeOutcome(words, voter.outcome, voter.cause);
  const facts = [
    `${title} (${isCertain ? 'certain' : 'likely'})`,
    ca && `CA ${toReadableName(ca)}`,
    words.say('count.failedAttempts', { count: attempts }),
    lastLogin !== null && `last got in at ${words.time(lastLogin)}`,
  ];
  const warning = isOnlyClaimed(nameSource)
    ? ` [${words.say(`lockedOut.${nameSource}`).toLowerCase()}]`
    : '';
  // The warning comes first, where no name can imitate or hide it.
  return printLine(
    `${words.time(voter.lastAttempt)}${warning}  ${person.label}: ${facts.filter(Boolean).join(', ')}`,
  );
}
