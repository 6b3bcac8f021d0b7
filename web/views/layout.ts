import { SECTIONS, toBoardLabel, type Frame } from '../frame.ts';
import type { Visit } from '../site.ts';
import { banner } from './banner.ts';
import { toDocument } from './document.ts';
import { html, toPath, type Content } from './html.ts';

interface PageOptions {
  status?: number;
  /** Each element with `data-live` and an id refreshes itself, and not just the banner. */
  isLive?: boolean;
  /** Instead of the section's. */
  title?: string;
}

function navigation({ words, section, choice }: Frame) {
  const board = choice.board?.name;
  return html`<nav class="sections" aria-label="${words.say('site.sections')}">
    ${Object.entries(SECTIONS).map(
      ([path, title]) =>
        html`<a
          href="${toPath(path, { board })}"
          aria-current="${path === section ? 'page' : 'false'}"
          >${words.say(title)}</a
        >`,
    )}
  </nav>`;
}

function boardLine(frame: Frame) {
  const { words, section, choice } = frame;
  return (
    choice.board &&
    html`<p class="muted">
      ${toBoardLabel(frame, choice.board.name)}
      ${choice.names.length + choice.unloaded.length > 1 && html`· <a href="${section ?? '/'}?board=">${words.say('boards.another')}</a>`}
    </p>`
  );
}

function refreshControls({ site, words, choice }: Frame, isLive: boolean) {
  const time = words.time(Date.now(), 'clock');
  return html`<p
    class="refresh muted"
    data-board="${choice.board?.name}"
    data-source="${!isLive && '/banner'}"
    data-pause="${words.say('refresh.pause')}"
    data-resume="${words.say('refresh.resume')}"
    data-offline="${words.say('refresh.offline')}"
  >
    ${isLive && html`<span id="updated" data-live>${words.say('refresh.updated', { time })}</span>`}
    ${!(site.settings.queue && site.settings.temporal) && html`<span>${words.say('progress.notWatched')}</span>`}
    <button id="pause" class="quiet" type="button" hidden>
      ${words.say('refresh.pause')}
    </button>
    <strong id="offline" role="status"></strong>
  </p>`;
}

export function page(
  frame: Frame,
  content: Content,
  { status = 200, isLive = false, title }: PageOptions = {},
): Response {
  title ??= frame.words.say(SECTIONS[frame.section ?? '/']);
  const heading = html`<div class="heading">
    <div>
      <h1>${title}</h1>
      ${boardLine(frame)}
    </div>
    ${refreshControls(frame, isLive)}
  </div>`;
  return toDocument(frame, status, {
    title,
    navigation: navigation(frame),
    content: [banner(frame), heading, content],
  });
}

/** Given only a `Visit`, as before sign-in, it has no banner or navigation. */
export function errorPage(
  visit: Visit | Frame,
  status: number,
  message: string,
): Response {
  const { words } = visit;
  const title = words.say('error.heading');
  const card = (heading?: Content) =>
    html`<section class="card">
      ${heading}
      <p>${message}</p>
      <p><a href="/">${words.say('error.home')}</a></p>
    </section>`;
  return 'choice' in visit
    ? page(visit, card(), { status, title })
    : toDocument(visit, status, {
        title,
        content: card(html`<h1>${title}</h1>`),
      });
}
