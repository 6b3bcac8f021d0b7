import { readActivity } from '../../board-index/activity.ts';
import { DAY_MS, HOUR_MS } from '../../board-index/counts.ts';
import { toLocalMinute } from '../filters.ts';
import { openFrame } from '../frame.ts';
import { Refusal } from '../http/reply.ts';
import type { Words } from '../../core/words/words.ts';
import type { Visit } from '../site.ts';
import { activityCards, type LogLink } from '../views/activity.ts';
import { boardListPage } from '../views/board-list.ts';
import { healthTiles } from '../views/health.ts';
import { html, toPath } from '../views/html.ts';
import { page } from '../views/layout.ts';
import { searchForm } from '../views/search.ts';

const PERIODS = [
  { id: 'hour', ms: HOUR_MS },
  { id: 'day', ms: DAY_MS },
  { id: 'all', ms: undefined },
] as const;

function periodLinks(words: Words, board: string, current: string) {
  return html`<nav class="periods" aria-label="${words.say('period.label')}">
    ${PERIODS.map(
      ({ id }) =>
        html`<a
          href="${toPath('/', { board, period: id })}"
          aria-current="${String(id === current)}"
          >${words.say(`period.${id}`)}</a
        >`,
    )}
  </nav>`;
}

export async function showOverview(visit: Visit): Promise<Response> {
  const { site, query, words } = visit;
  const period = PERIODS.find(
    ({ id }) => id === (query.get('period') ?? 'all'),
  );
  if (!period) throw new Refusal(400, 'error.period');
  const pipeline = Promise.all([site.messages.read(), site.workflows.read()]);
  const frame = await openFrame(visit, '/');
  const { board } = frame.choice;
  const checkpoint = await board?.checkpoint.read();
  const [messages, workflows] = await pipeline;
  const health = healthTiles(words, { messages, workflows, checkpoint });
  if (!board) return boardListPage(frame, health);

  const now = Date.now();
  const activity = board.index.query((index) =>
    readActivity(index, period.ms, now),
  );
  const from = period.ms && toLocalMinute(now - period.ms);
  const toLog: LogLink = (filters) =>
    toPath('/log', { board: board.name, ...filters, from });
  const periods = periodLinks(words, board.name, period.id);
  const content = html`${searchForm(words, board.name)}
    <div id="activity" class="stack" data-live>
      ${activityCards(visit, activity, periods, toLog)}
    </div>
    <div id="health" data-live>${health}</div>`;
  return page(frame, content, { isLive: true });
}
