// The top of a voter's page: how they stand now, and the one next step.

import { LOGGED_IN } from '../../board-index/counts.ts';
import type { VoterAttempt } from '../../board-index/history.ts';
import {
  describeVoter,
  isOnlyClaimed,
  valuesOf,
  type NameSource,
  type Voter,
} from '../../board-index/voters.ts';
import { describeOutcome, whatWouldSettle } from '../../core/words/outcomes.ts';
import type { Words } from '../../core/words/words.ts';
import { isTakenFromSubject } from '../../diagnosis/certificates/holder.ts';
import type { Frame } from '../frame.ts';
import { badge, facts, link, paragraph } from './blocks.ts';
import { html, toPath, type Content, type Html } from './html.ts';
import { nextStep } from './notices.ts';

export function claimBadge(
  words: Words,
  attempt: { outcome: string; nameSource: NameSource },
): Content {
  const { outcome, nameSource } = attempt;
  return (
    outcome !== LOGGED_IN &&
    isOnlyClaimed(nameSource) &&
    badge(words.say(`lockedOut.${nameSource}`), 'warn')
  );
}

export function describeStanding(
  words: Words,
  { outcome, conclusion }: VoterAttempt,
): string {
  const { title: reason } = describeOutcome(words, outcome, conclusion?.cause);
  return outcome === LOGGED_IN
    ? words.say('voter.gotIn')
    : words.say('voter.lockedOut', { reason });
}

function advice(
  { words, choice, alarm }: Frame,
  attempt: VoterAttempt,
): Content {
  const { outcome, conclusion, incident_id } = attempt;
  const { cause, certainty, next_step_by: actor } = conclusion ?? {};
  const { end } =
    alarm?.incidents.find(
      ({ id, ending }) => id === incident_id && ending === 'recovered',
    ) ?? {};
  if (end)
    return nextStep(
      words,
      words.say('voter.mended', { time: words.time(end, 'minute') }),
    );
  const checkLink =
    outcome === 'chain-not-trusted' &&
    !cause &&
    link(
      toPath('/diagnose', { board: choice.board?.name }),
      words.say('section.diagnose'),
    );
  return [
    nextStep(words, describeOutcome(words, outcome, cause).next, checkLink),
    facts(words, {
      'attempt.actor': [actor && words.say(`actor.${actor}`)],
      'attempt.toBeSure': [
        certainty === 'likely' && whatWouldSettle(words, outcome),
      ],
    }),
  ];
}

/** @param later The latest attempt. If it failed, it only claims to be theirs. */
function afterLogin(
  words: Words,
  { username, subject_dn, is_borrowed }: VoterAttempt,
  later?: VoterAttempt,
): Content {
  const { outcome = LOGGED_IN, conclusion } = later ?? {};
  const { title: reason } = describeOutcome(words, outcome, conclusion?.cause);
  const isInDoubt =
    username &&
    subject_dn &&
    !is_borrowed &&
    !isTakenFromSubject(username, subject_dn);
  return [
    paragraph(isInDoubt && words.say('voter.asAccount', { username })),
    nextStep(
      words,
      outcome === LOGGED_IN
        ? words.say('voter.nothingToDo')
        : words.say('voter.claimedSince', { reason }),
    ),
  ];
}

export function standingCard(
  frame: Frame,
  voter: Voter,
  standing: VoterAttempt,
  latest?: VoterAttempt,
): Html {
  const { words } = frame;
  const hasGotIn = standing.outcome === LOGGED_IN;
  const certainty = standing.conclusion?.certainty;
  return html`<section class="card">
    <h2 class="name">${describeVoter(voter).label}</h2>
    <div id="standing" class="notice ${hasGotIn ? 'good' : 'bad'}">
      <strong>${describeStanding(words, standing)}</strong>
      ${certainty && badge(words.say(`certainty.${certainty}`))}
      ${claimBadge(words, standing)}
      <p>${words.time(standing.time_ms)}</p>
    </div>
    ${hasGotIn ? afterLogin(words, standing, latest) : advice(frame, standing)}
    ${facts(words, {
      'voter.username': valuesOf(voter, 'username'),
      'voter.userId': valuesOf(voter, 'user_id'),
      'voter.certificate': valuesOf(voter, 'subject_dn'),
    })}
  </section>`;
}
