import type { Bar } from '../../board-index/activity.ts';
import type { Summary } from '../../board-index/summary.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../board-index/counts.ts';
import type { Words } from '../../core/words/words.ts';
import { numberTable } from './blocks.ts';
import { html, type Html } from './html.ts';

const percent = (share: number) => `${(100 * share).toFixed(2)}%`;
const heightOf = (bar: Bar) => bar.logins + bar.failures;

function describeWidth(words: Words, ms: number): string {
  if (ms >= DAY_MS) return words.say('chart.days', { count: ms / DAY_MS });
  if (ms >= HOUR_MS) return words.say('chart.hours', { count: ms / HOUR_MS });
  return words.say('chart.minutes', { count: ms / MINUTE_MS });
}

/** A round number, with a whole half, at or above the highest bar. */
function toAxisTop(highest: number): number {
  const step = Math.max(2, 10 ** Math.floor(Math.log10(highest / 2)));
  return Math.ceil(highest / step) * step;
}

function describeBar(
  words: Words,
  { logins, failures }: Pick<Bar, 'logins' | 'failures'>,
) {
  return words.say('chart.both', {
    logins: words.say('count.logins', { count: logins }),
    failures: words.say('count.failedAttempts', { count: failures }),
  });
}

function figures(words: Words, bars: Bar[], label: (time: number) => string) {
  const headings = ['chart.from', 'chart.logins', 'chart.failures'] as const;
  const table = numberTable(
    words,
    headings.map((key) => words.say(key)),
    bars.map(({ start, logins, failures }) => [label(start), logins, failures]),
  );
  return html`<details>
    <summary>${words.say('chart.table')}</summary>
    ${table}
  </details>`;
}

/** Sizes are percentages, so that the chart fits any screen and its text does not shrink. */
export function chart(words: Words, activity: Summary['activity']): Html {
  const { bars, barMs } = activity;
  const label = (time: number) =>
    words.time(time, barMs < DAY_MS ? 'minute' : 'day');
  const top = toAxisTop(Math.max(...bars.map(heightOf)));
  const columns = bars.map((bar, position) => {
    const part = (kind: string, upTo: number, count: number) =>
      html`<rect
        class="${kind}"
        x="${percent((position + 0.12) / bars.length)}"
        width="${percent(0.76 / bars.length)}"
        y="${percent(1 - upTo / top)}"
        height="${percent(count / top)}"
      />`;
    return html`<g>
      <title>${label(bar.start)}: ${describeBar(words, bar)}</title>
      ${part('logins', heightOf(bar), bar.logins)}
      ${part('failures', bar.failures, bar.failures)}
    </g>`;
  });
  const start = bars[0]?.start ?? 0;
  const times = [0, 0.5, 1].map((share) =>
    label(start + share * bars.length * barMs),
  );
  const [first = '', , last = ''] = times;
  const totals = describeBar(words, activity);
  const summary = words.say('chart.label', { totals, first, last });
  return html`<p class="legend muted">
      <span class="logins">${words.say('chart.logins')}</span>
      <span class="failures">${words.say('chart.failures')}</span>
      ${describeWidth(words, barMs)}
    </p>
    <div class="chart" role="img" aria-label="${summary}">
      <div class="y-axis">
        ${[top, top / 2, 0].map((count) => html`<span>${words.number(count)}</span>`)}
      </div>
      <svg>
        ${[0, 0.5, 1].map(percent).map((y) => html`<line x2="100%" y1="${y}" y2="${y}" />`)}
        ${columns}
      </svg>
      <div class="x-axis">
        ${times.map((time) => html`<span>${time}</span>`)}
      </div>
    </div>
    ${figures(words, bars.filter(heightOf), label)}`;
}
