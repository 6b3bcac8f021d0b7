import { randomUUID } from 'node:crypto';
import { findVoters, MAX_VOTERS } from '../../board-index/find-voters.ts';
import { readStanding } from '../../board-index/history.ts';
import { findVoter } from '../../board-index/voters.ts';
import { recordLookUp } from '../access/note-access.ts';
import { openFrame } from '../frame.ts';
import { readForm, SMALL_FORM, textOf } from '../http/form.ts';
import { redirect, Refusal } from '../http/reply.ts';
import { loadHistory } from '../load-history.ts';
import type { Visit } from '../site.ts';
import { paragraph } from '../views/blocks.ts';
import { boardListPage } from '../views/board-list.ts';
import { historyCards } from '../views/history.ts';
import { toPath, type Content } from '../views/html.ts';
import { notice } from '../views/notices.ts';
import {
  MAX_SEARCH_LENGTH,
  voterList,
  voterPage,
  searchedText,
} from '../views/search.ts';

/** Redirects to a random id, so that Back and Reload work with no name in the URL. */
export async function startSearch(visit: Visit): Promise<Response> {
  const { site, query } = visit;
  const text = textOf(await readForm(visit), 'voter');
  if (text.length > MAX_SEARCH_LENGTH)
    throw new Refusal(413, SMALL_FORM.message);
  const search = text ? randomUUID() : undefined;
  if (search)
    site.searches.set(search, { text, account: visit.session?.staff.account });
  const board = query.get('board') ?? undefined;
  return redirect(visit, toPath('/voters', { board, search }));
}

export async function showSearch(visit: Visit): Promise<Response> {
  const { query, words } = visit;
  const frame = await openFrame(visit, '/voters');
  const { board } = frame.choice;
  if (!board) return boardListPage(frame);

  const search = query.get('search') ?? undefined;
  const text = searchedText(visit);
  const show = (results: Content) => voterPage(frame, board.name, results);
  if (search === undefined)
    return show(paragraph(words.say('search.help'), 'empty'));
  if (text === undefined) {
    return show(
      notice('plain', words.say('search.expired'), words.say('search.again')),
    );
  }

  const matches = board.index.query((index) => findVoters(index, text));
  const voters = matches.found.slice(0, MAX_VOTERS).map(({ voter }) => voter);
  await recordLookUp(visit, {
    action: 'search',
    board: board.name,
    what: text,
    voters,
    isLive: true,
  });
  // While the index is behind, the only match so far may be a namesake.
  if (voters.length === 1 && matches.areExact && frame.isCurrent) {
    const id = voters[0]?.handle;
    return redirect(visit, toPath('/voter', { board: board.name, id, search }));
  }
  const standings = board.index.query((index) =>
    voters.map((voter) => readStanding(index, voter)),
  );
  return show(voterList(words, board.name, matches, standings));
}

export async function showVoter(visit: Visit): Promise<Response> {
  const { site, query, words } = visit;
  const frame = await openFrame(visit, '/voters');
  const { board } = frame.choice;
  if (!board) return boardListPage(frame);

  const handle = query.get('id') ?? '';
  const voter = board.index.query((index) => findVoter(index, handle));
  if (!voter) {
    const expired = notice(
      'plain',
      words.say('search.linkExpired'),
      words.say('search.again'),
    );
    return voterPage(frame, board.name, expired, 404);
  }
  const [history] = await Promise.all([
    loadHistory(site, board, voter),
    recordLookUp(visit, {
      action: 'open',
      board: board.name,
      voters: [voter],
      isLive: true,
    }),
  ]);
  return voterPage(frame, board.name, historyCards(frame, history));
}
