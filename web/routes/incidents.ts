import { openFrame } from '../frame.ts';
import type { Visit } from '../site.ts';
import { boardListPage } from '../views/board-list.ts';
import { html } from '../views/html.ts';
import { incidentCards } from '../views/incidents.ts';
import { page } from '../views/layout.ts';

export async function showIncidents(visit: Visit): Promise<Response> {
  const frame = await openFrame(visit, '/incidents');
  const { choice, alarm, words } = frame;
  if (!choice.board || !alarm) return boardListPage(frame);
  const content = html`<div id="incidents" class="stack" data-live>
    ${incidentCards(words, choice.board.name, alarm)}
  </div>`;
  return page(frame, content, { isLive: true });
}
