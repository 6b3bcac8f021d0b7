import type { Words } from '../../core/words/words.ts';
import type { Visit } from '../site.ts';
import { label } from './blocks.ts';
import { toDocument } from './document.ts';
import { html, type Content } from './html.ts';
import { technicalDetail } from './notices.ts';

export const START_PATH = '/sign-in/start';

const tokenForm = (words: Words, isOnlyWay: boolean) =>
  html`<form class="fields" method="post" action="/sign-in">
    ${label('token', words.say('signIn.token'), words.say('signIn.tokenHint'))}
    <input
      id="token"
      name="token"
      type="password"
      autocomplete="current-password"
      required
      ${isOnlyWay && 'autofocus'}
    />
    <button>${words.say('signIn.title')}</button>
  </form>`;

export function signInPage(
  visit: Visit,
  problem?: Content,
  status = 401,
): Response {
  const { words } = visit;
  const { token, provider } = visit.site.settings;
  const title = words.say('signIn.title');
  // The provider answers at the site's own address, so the cookie must be set there.
  const start = provider && new URL(START_PATH, provider.redirectUrl).href;
  const content = html`<section class="card narrow">
    <h1>${title}</h1>
    <p>${words.say('signIn.intro')}</p>
    ${problem}
    ${start && html`<p><a class="button" href="${start}">${words.say('signIn.withAccount')}</a></p>`}
    ${token !== undefined && tokenForm(words, !provider)}
  </section>`;
  visit.context.header('www-authenticate', 'Bearer');
  return toDocument({ ...visit, session: undefined }, status, {
    title,
    content,
  });
}

/** While the provider cannot say whether the session may go on. */
export function waitingPage(visit: Visit, cause: string): Response {
  const { words } = visit;
  const title = words.say('signIn.waiting');
  const content = html`<section id="waiting" class="card narrow">
    <h1>${title}</h1>
    <p>${words.say('signIn.waitingText')}</p>
    ${technicalDetail(words, cause)}
  </section>`;
  return toDocument(visit, 503, { title, content });
}
