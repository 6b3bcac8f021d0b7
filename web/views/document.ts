import { toFingerprint } from '../access/sessions.ts';
import { reply } from '../http/reply.ts';
import { LANGUAGES } from '../languages.ts';
import type { Visit } from '../site.ts';
import { TIME_ZONE } from './format.ts';
import { html, toPath, type Content } from './html.ts';

function languageSwitch({ query, words }: Visit): Content {
  const links = [...LANGUAGES].map(
    ([lang, each]) =>
      each.language !== words.language &&
      html`<a
        href="${toPath('', { ...Object.fromEntries(query), lang })}"
        lang="${each.language}"
        >${each.say('language.name')}</a
      >`,
  );
  return html`<nav aria-label="${words.say('site.languages')}">${links}</nav>`;
}

function signOutForm({ site, session, words }: Visit): Content {
  return (
    site.sessions &&
    session &&
    html`<form method="post" action="/sign-out">
      <span class="muted">${session.staff.name}</span>
      <button class="quiet">${words.say('signIn.signOut')}</button>
    </form>`
  );
}

/** The title stays free of names: browsers keep it in their history. */
export function toDocument(
  visit: Visit,
  status: number,
  parts: { title: string; navigation?: Content; content: Content },
): Response {
  const { words, site, session } = visit;
  const fingerprint = site.sessions && session && toFingerprint(session);
  const { text } = html`<!doctype html>
    <html lang="${words.language}">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${words.say('site.title', { page: parts.title })}</title>
        <link rel="icon" href="/icon.svg" />
        <link rel="stylesheet" href="/site.css" />
        <script src="/site.js" defer></script>
      </head>
      <body data-session="${fingerprint}">
        <a class="skip" href="#main">${words.say('site.skip')}</a>
        <header>
          <div class="bar">
            <span class="brand"
              ><img
                src="/icon.svg"
                alt=""
                width="24"
              />${words.say('site.brand')}</span
            >
            ${languageSwitch(visit)} ${signOutForm(visit)} ${parts.navigation}
          </div>
        </header>
        <main id="main" tabindex="-1">${parts.content}</main>
        <p id="unconfirmed" class="notice warn narrow" role="status" hidden>
          ${words.say('signIn.waiting')}. ${words.say('signIn.waitingText')}
        </p>
        <footer>${words.say('site.footer', { zone: TIME_ZONE })}</footer>
      </body>
    </html>`;
  return reply(visit, status, text);
}
