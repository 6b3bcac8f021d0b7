import type { Words } from '../../core/words/words.ts';
import { code } from './blocks.ts';
import { html, type Content, type Html } from './html.ts';

export type Tone = 'good' | 'bad' | 'warn' | 'plain';

/** For a text that does not come from the message files, so that it is read out properly. */
export function inEnglish(text: string): Html {
  return html`<span lang="en">${text}</span>`;
}

export function technicalDetail(
  words: Words,
  text: string | undefined,
): Content {
  return (
    text &&
    html`<details>
      <summary>${words.say('site.forTechnicians')}</summary>
      <p><code lang="en">${text}</code></p>
    </details>`
  );
}

/** Advice names a command between backticks. */
export function withCommands(advice: string): Content {
  return advice.split('`').map((part, at) => (at % 2 ? code(part) : part));
}

export function nextStep(words: Words, advice: string, link?: Content): Html {
  return html`<p class="advice">
    <b>${words.say('attempt.next')}</b> ${withCommands(advice)} ${link}
  </p>`;
}

export function notice(
  tone: Tone,
  title: string,
  text: Content,
  below?: Content,
): Html {
  return html`<div class="notice ${tone}">
    <strong>${title}</strong>
    <p>${text}</p>
    ${below}
  </div>`;
}
