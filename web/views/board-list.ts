import { toBoardLabel, type Frame } from '../frame.ts';
import { card, link, list } from './blocks.ts';
import { html, toPath, type Content } from './html.ts';
import { page } from './layout.ts';
import { notice } from './notices.ts';

/** Stands in for a page that needs a board, while none is chosen. */
export function boardListPage(frame: Frame, below?: Content): Response {
  const { words, section = '/' } = frame;
  const { names, unloaded, listing } = frame.choice;
  const links = [...names, ...unloaded].map(
    (board) =>
      html`<li>
        ${link(toPath(section, { board }), toBoardLabel(frame, board))}
        <span class="muted"
          >${words.say(unloaded.includes(board) ? 'boards.unloaded' : 'boards.board', { board })}</span
        >
      </li>`,
  );
  const isEmpty = listing.state === 'ok' && links.length === 0;
  const content = html`<div id="boards" class="stack" data-live>
    ${isEmpty && notice('plain', words.say('boards.none'), words.say(frame.session?.tenants ? 'boards.noneGranted' : 'boards.noneText'))}
    ${links.length > 0 && card(words.say('boards.choose'), list(links))}
    ${below}
  </div>`;
  return page(frame, content, { isLive: true });
}
