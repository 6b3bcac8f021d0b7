// What the log and the list of locked-out voters share: a table and its links.

import { describeVoter, type Voter } from '../../board-index/voters.ts';
import type { Frame } from '../frame.ts';
import type { MessageKey, Words } from '../../core/words/words.ts';
import { link, paragraph, table } from './blocks.ts';
import { html, toPath, type Content, type Html } from './html.ts';

type Changes = Record<string, string | number | undefined>;

/** The address of this list's first page, with the same filters but for `changes`. */
export function listPath(
  frame: Frame,
  changes: Changes,
  path = frame.path,
): string {
  const board = frame.choice.board?.name;
  const start = { before: undefined, after: undefined, page: undefined };
  const kept = [...frame.query].filter(([, value]) => value !== '');
  return toPath(path, {
    ...Object.fromEntries(kept),
    board,
    ...start,
    ...changes,
  });
}

const button = (href: string, text: string) =>
  html`<a class="button quiet" href="${href}">${text}</a>`;

/** A list under its title, its link to the CSV file and its explanation. */
export function listCard(
  frame: Frame,
  title: string,
  explanation: string,
  ...content: Content[]
): Html {
  const { words, path, isCurrent } = frame;
  const incomplete = isCurrent ? undefined : 'yes';
  const download = button(
    listPath(frame, { incomplete }, `${path}.csv`),
    words.say(isCurrent ? 'list.download' : 'list.downloadIncomplete'),
  );
  return html`<section class="card">
    <div class="heading">
      <h2>${title}</h2>
      ${download}
    </div>
    ${paragraph(explanation, 'muted')} ${content}
  </section>`;
}

/** A column's heading, and its cell for one item. */
export type Columns<T> = Partial<Record<MessageKey, (item: T) => Content>>;

/** On a narrow screen each row becomes a card, and each cell shows its own heading. */
export function listTable<T>(words: Words, columns: Columns<T>, items: T[]) {
  const labels = Object.keys(columns).map((key) =>
    words.say(key as MessageKey),
  );
  const rows = items.map((item) =>
    Object.values(columns).map(
      (cell, at) =>
        html`<td data-label="${labels[at]}"><div>${cell(item)}</div></td>`,
    ),
  );
  return table(labels, rows, 'rows');
}

/** A page that does not exist has no changes, and gets no link. */
export function pager(
  frame: Frame,
  pages: [MessageKey, Changes | false | undefined][],
): Content {
  const { words } = frame;
  const links = pages.flatMap(([label, changes]) =>
    changes ? button(listPath(frame, changes), words.say(label)) : [],
  );
  if (links.length === 0) return undefined;
  const label = words.say('list.pages');
  return html`<nav class="pager" aria-label="${label}">${links}</nav>`;
}

export function voterLink({ choice }: Frame, voter: Voter): Html {
  const path = toPath('/voter', {
    board: choice.board?.name,
    id: voter.handle,
  });
  return link(path, describeVoter(voter).label || '?');
}
