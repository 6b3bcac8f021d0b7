import { isOpen, type Alarm } from '../../board-index/incidents/alarm.ts';
import type { Incident } from '../../board-index/incidents/incident.ts';
import type { Words } from '../../core/words/words.ts';
import { badge, card, link, paragraph, steps } from './blocks.ts';
import { html, toPath, type Content, type Html } from './html.ts';
import { describeIncident } from '../../board-index/incidents/describe.ts';
import { nextStep } from './notices.ts';

/** How many of its voters have got in, and the way to the others. */
export function recovery(
  words: Words,
  board: string,
  incident: Incident,
): Content {
  const { id, voters, lockedOut: count } = incident;
  if (voters === 0) return undefined;
  const path = toPath('/locked-out', { board, incident: id });
  return html`<span>${describeIncident(words, incident).gotIn}</span>
    ${count > 0 && link(path, words.say('incident.showLockedOut', { count }))}`;
}

function incidentItem(words: Words, board: string, incident: Incident): Html {
  const { summary, cause, fix } = describeIncident(words, incident);
  const { ending } = incident;
  const tone =
    ending === null ? 'bad' : ending === 'recovered' ? 'good' : 'warn';
  // The summary itself tells of any other ending.
  const state = ending === null ? 'open' : ending === 'recovered' && ending;
  return html`<li class="step incident ${tone}">
    <h3>${summary} ${state && badge(words.say(`incident.state.${state}`))}</h3>
    <p>${cause}</p>
    ${ending !== 'recovered' && nextStep(words, fix)}
    <p class="links">${recovery(words, board, incident)}</p>
  </li>`;
}

export function incidentCards(
  words: Words,
  board: string,
  { state, incidents }: Alarm,
): Content {
  const list = (some: Incident[]) =>
    steps(some.map((incident) => incidentItem(words, board, incident)));
  const open = incidents.filter(isOpen);
  const ended = incidents.filter((incident) => !isOpen(incident));
  const none = state === 'current' ? 'incidents.none' : 'incidents.unknown';
  const now =
    open.length > 0 ? list(open) : paragraph(words.say(none), 'empty');
  return [
    card(words.say('incidents.open'), now),
    ended.length > 0 && card(words.say('incidents.ended'), list(ended)),
  ];
}
