import { MAX_VOTERS, type Matches } from '../../board-index/find-voters.ts';
import type { VoterAttempt } from '../../board-index/history.ts';
import { describeVoter, valuesOf } from '../../board-index/voters.ts';
import type { Words } from '../../core/words/words.ts';
import type { Frame } from '../frame.ts';
import type { Visit } from '../site.ts';
import { badge, card, link, list, paragraph } from './blocks.ts';
import { html, toPath, type Content, type Html } from './html.ts';
import { page } from './layout.ts';
import { claimBadge, describeStanding } from './standing.ts';

export const MAX_SEARCH_LENGTH = 2000;

/** The next person at the desk has the address in the browser's history, and must not get the text. */
export function searchedText({
  site,
  query,
  session,
}: Visit): string | undefined {
  const search = site.searches.get(query.get('search') ?? '');
  return search?.account === session?.staff.account ? search?.text : undefined;
}

export function searchForm(words: Words, board: string, text = ''): Html {
  return html`<form
    class="search"
    role="search"
    method="post"
    action="${toPath('/voters', { board })}"
  >
    <label for="voter">${words.say('search.label')}</label>
    <input
      id="voter"
      name="voter"
      type="search"
      value="${text}"
      maxlength="${MAX_SEARCH_LENGTH}"
      autocomplete="off"
      spellcheck="false"
      required
    />
    <button>${words.say('search.submit')}</button>
  </form>`;
}

/** The form stays outside the live parts, so that typing is never lost. */
export function voterPage(
  frame: Frame,
  board: string,
  results: Content,
  status = 200,
): Response {
  const text = searchedText(frame);
  const content = html`${searchForm(frame.words, board, text)}
    <div id="results" class="stack" data-live>${results}</div>`;
  return page(frame, content, { status, isLive: status === 200 });
}

function voterItem(
  words: Words,
  board: string,
  { voter, near, missed }: Matches['found'][number],
  standing?: VoterAttempt,
): Html {
  const name = link(
    toPath('/voter', { board, id: voter.handle }),
    describeVoter(voter).label,
  );
  const known = [
    ...valuesOf(voter, 'issuer_cn'),
    ...valuesOf(voter, 'username'),
  ];
  const mark = (
    key: 'search.nearBadge' | 'search.missedBadge',
    some: string[],
  ) =>
    some.length > 0 &&
    badge(words.say(key, { words: some.join(', ') }), 'warn');
  return html`<li>
    <span
      >${name} ${mark('search.nearBadge', near)}
      ${mark('search.missedBadge', missed)}</span
    >
    <span class="muted">${known.join(' · ')}</span>
    ${standing && html`<span>${describeStanding(words, standing)}, ${words.time(standing.time_ms)} ${claimBadge(words, standing)}</span>`}
  </li>`;
}

export function voterList(
  words: Words,
  board: string,
  { found, areExact, hasOtherNumber }: Matches,
  standings: (VoterAttempt | undefined)[],
): Html {
  const shown = found.slice(0, MAX_VOTERS);
  const hasMore = found.length > MAX_VOTERS;
  const exact = hasMore ? 'search.foundMore' : 'search.found';
  const inexact = found.length > 0 ? 'search.near' : 'search.none';
  const items = shown.map((each, at) =>
    voterItem(words, board, each, standings[at]),
  );
  return card(
    words.say(areExact ? exact : inexact, { count: shown.length }),
    paragraph(hasOtherNumber && words.say('search.otherNumber'), 'advice'),
    paragraph(!areExact && words.say(`${inexact}Advice`)),
    paragraph(hasMore && words.say('search.narrow')),
    items.length > 0 && list(items),
    paragraph(!areExact && words.say('search.noneWhy'), 'muted'),
  );
}
