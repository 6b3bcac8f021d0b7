// The pieces of markup that the site's pages and the report are built from.

import type { MessageKey, Words } from '../../core/words/words.ts';
import { html, type Content, type Html } from './html.ts';

export const link = (href: string, text: Content) =>
  html`<a href="${href}">${text}</a>`;
export const code = (text: string) => html`<code>${text}</code>`;
export const paragraph = (text: Content, className?: string) =>
  text && html`<p class="${className}">${text}</p>`;
export const badge = (text: string, tone?: string) =>
  html`<span class="badge ${tone}">${text}</span>`;
export const list = (items: Content) =>
  html`<ul class="list">
    ${items}
  </ul>`;
export const steps = (items: Content) =>
  html`<ol class="steps">
    ${items}
  </ol>`;

export function card(title: string, ...content: Content[]): Html {
  return html`<section class="card">
    <h2>${title}</h2>
    ${content}
  </section>`;
}

/** Each row is a list of cells, with their tags. */
export function table(
  headings: string[],
  rows: Content[],
  className?: string,
): Html {
  const head = headings.map((text) => html`<th scope="col">${text}</th>`);
  return html`<table class="${className}">
    <thead>
      <tr>
        ${head}
      </tr>
    </thead>
    <tbody>
      ${rows.map(
        (cells) =>
          html`<tr>
            ${cells}
          </tr>`,
      )}
    </tbody>
  </table>`;
}

export function numberTable(
  words: Words,
  headings: string[],
  rows: [name: string, ...totals: number[]][],
): Html {
  const cells = rows.map(([name, ...totals]) => [
    html`<th scope="row">${name}</th>`,
    totals.map((total) => html`<td>${words.number(total)}</td>`),
  ]);
  return table(headings, cells);
}

/** A form's label, with a hint in lighter type. */
export function label(id: string, text: string, hint?: string): Html {
  const note = hint && html` <span class="muted">${hint}</span>`;
  return html`<label for="${id}">${text}${note}</label>`;
}

/** Labelled values. A label without any is left out. */
export function facts(
  words: Words,
  entries: Partial<Record<MessageKey, Content[]>>,
): Html {
  return html`<dl>
    ${Object.entries(entries).map(([key, given]) => {
      const values = given
        .filter(Boolean)
        .map((each) => html`<dd>${each}</dd>`);
      return (
        values.length > 0 &&
        html`<dt>${words.say(key as MessageKey)}</dt>
          ${values}`
      );
    })}
  </dl>`;
}
