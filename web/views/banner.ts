// The top of every page. An empty banner says "no incident", so it is empty only
// when the log is whole up to now and has none. Any doubt is shown instead.

import { isOpen } from '../../board-index/incidents/alarm.ts';
import type { Incident } from '../../board-index/incidents/incident.ts';
import { toBoardLabel, type BoardStatus, type Frame } from '../frame.ts';
import type { MessageKey } from '../../core/words/words.ts';
import { html, toPath, type Content, type Html } from './html.ts';
import { describeIncident } from '../../board-index/incidents/describe.ts';
import { recovery } from './incidents.ts';
import { notice, technicalDetail, withCommands } from './notices.ts';

// More would push the page itself off the screen.
const MAX_INCIDENTS = 3;

/** Why a board may not be watched. */
function listingNotice({ words, choice: { listing } }: Frame): Content {
  const show = (title: MessageKey, text: MessageKey, detail?: string) =>
    notice(
      'warn',
      words.say(title),
      words.say(text),
      technicalDetail(words, detail),
    );
  switch (listing.state) {
    case 'not-configured':
      return show(
        'boards.notSetUp',
        'boards.notSetUpText',
        'IMMUDB_SERVER_URL is not set',
      );
    case 'down':
      return show('progress.unreadable', 'boards.keepsTrying', listing.cause);
    case 'waiting':
      return show('boards.waiting', 'boards.keepsTrying');
    case 'ok':
      return (
        listing.value.problem &&
        show('boards.incomplete', 'boards.keepsTrying', listing.value.problem)
      );
  }
}

/** A page without a chosen board watches them all, and must say which it means. */
function whose(frame: Frame, board: string): string {
  return frame.choice.board ? '' : `${toBoardLabel(frame, board)}: `;
}

function doubtNotice(
  frame: Frame,
  { board, alarm, progress }: BoardStatus,
): Content {
  const { words } = frame;
  const state =
    alarm.state === 'current' && !progress?.isCurrent ? 'behind' : alarm.state;
  if (state === 'current') return undefined;
  const { rowsRead: read = 0, rowsInLedger: total = 0 } = progress ?? {};
  const rows =
    state === 'behind' &&
    read < total &&
    html`<p>${words.say('progress.rows', { read, total })}</p>
      <progress
        aria-label="${words.say('progress.label')}"
        value="${read}"
        max="${total}"
      ></progress>`;
  const { wholeUntil } = alarm;
  const howFar =
    wholeUntil && state !== 'clock' && state !== 'unjudged'
      ? words.say('progress.wholeUntil', { time: words.time(wholeUntil) })
      : '';
  return notice(
    state === 'behind' || state === 'delayed' ? 'warn' : 'bad',
    whose(frame, board) + words.say(`progress.${state}`),
    `${howFar} ${words.say(`progress.${state}Text`)}`,
    [rows, technicalDetail(words, alarm.problem)],
  );
}

function gapNotice(frame: Frame, { board, gaps = [] }: BoardStatus): Content {
  const { words } = frame;
  return (
    gaps.length > 0 &&
    notice(
      'bad',
      whose(frame, board) + words.say('progress.gap'),
      words.say('progress.gapText'),
      technicalDetail(words, gaps.map(({ detail }) => detail).join('. ')),
    )
  );
}

function warningNotice(
  frame: Frame,
  { board, warnings = [] }: BoardStatus,
): Content {
  const { words } = frame;
  const due = Math.min(...warnings.map(({ since = 0 }) => since));
  const title =
    due > Date.now() && due < Infinity
      ? words.say('authorities.crlDue', { time: words.time(due, 'minute') })
      : words.say('authorities.fault');
  return (
    warnings.length > 0 &&
    notice(
      'warn',
      whose(frame, board) + title,
      words.say('authorities.text'),
      technicalDetail(words, warnings.map(({ detail }) => detail).join('. ')),
    )
  );
}

function closedNotice(
  { words, choice }: Frame,
  { progress }: BoardStatus,
): Content {
  if (!choice.board || !progress?.closed) return undefined;
  const { at, lastRow } = progress.closed;
  const count = Math.max(0, progress.rowsRead - lastRow);
  return notice(
    count > 0 ? 'warn' : 'plain',
    words.say('boards.closed', { time: words.time(at) }),
    words.say('boards.afterClose', { count }),
  );
}

function incidentNotice(frame: Frame, board: string, incident: Incident): Html {
  const { words } = frame;
  const { summary, cause, fix } = describeIncident(words, incident);
  // That page tells the rest just below.
  const isBrief = frame.section === '/incidents' && frame.choice.board;
  return html`<div class="notice incident bad">
    <strong>${whose(frame, board)}${summary}</strong>
    ${
      !isBrief &&
      html`<p>${cause} ${withCommands(fix)}</p>
        <p class="links">${recovery(words, board, incident)}</p>`
    }
  </div>`;
}

function incidentNotices(frame: Frame, { board, alarm }: BoardStatus): Content {
  const open = alarm.incidents
    .filter(isOpen)
    .sort((a, b) => b.voters - a.voters);
  const count = open.length - MAX_INCIDENTS;
  return [
    open
      .slice(0, MAX_INCIDENTS)
      .map((each) => incidentNotice(frame, board, each)),
    count > 0 &&
      html`<p class="notice bad">
        <a href="${toPath('/incidents', { board })}"
          >${frame.words.say('incidents.more', { count })}</a
        >
      </p>`,
  ];
}

export function banner(frame: Frame): Html {
  const { words, statuses } = frame;
  const count = statuses.flatMap(({ alarm }) =>
    alarm.incidents.filter(isOpen),
  ).length;
  // A screen reader hears when an incident opens, and not each time its figures grow.
  return html`<p id="alert" class="unseen" role="alert" data-live>
      ${count > 0 && words.say('incidents.count', { count })}
    </p>
    <div id="banner" class="stack optional" data-live>
      ${statuses.map((status) => incidentNotices(frame, status))}
      ${statuses.map((status) => warningNotice(frame, status))}
      ${statuses.map((status) => gapNotice(frame, status))}
      ${statuses.map((status) => doubtNotice(frame, status))}
      ${statuses.map((status) => closedNotice(frame, status))}
      ${!frame.choice.board && listingNotice(frame)}
    </div>`;
}
