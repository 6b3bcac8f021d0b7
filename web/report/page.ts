import type { VerifyReport } from '../../audit/index.ts';
import { toReadableName } from '../../diagnosis/certificates/readable-name.ts';
import { isOpen, type Alarm } from '../../board-index/incidents/alarm.ts';
import {
  describeDoubt,
  describeIncident,
} from '../../board-index/incidents/describe.ts';
import type { Incident } from '../../board-index/incidents/incident.ts';
import { describeOutcome } from '../../core/words/outcomes.ts';
import type { MessageKey, Words } from '../../core/words/words.ts';
import type { Summary } from '../../board-index/summary.ts';
import { card, numberTable, paragraph } from '../views/blocks.ts';
import { chart } from '../views/chart.ts';
import { TIME_ZONE } from '../views/format.ts';
import { tallyCard } from '../views/tally.ts';
import { html, inlineStyles, type Content, type Html } from '../views/html.ts';
import {
  assurance,
  technicalPart,
  toneOf,
  verificationHeadline,
} from './verification.ts';

export interface ReportFacts {
  board: string;
  election?: string;
  madeAt: number;
  summary: Summary;
  alarm: Alarm;
  verified: VerifyReport;
  checkpoint?: string;
  /** Set for an archive's. `isPublic` leaves out whatever could single a voter out. */
  archive?: { isPublic: boolean; wasForced: boolean };
}

function figures(words: Words, { activity, voters, nameless }: Summary): Html {
  const figure = (count: number, key: MessageKey) =>
    html`<span
      ><b>${words.number(count)}</b> ${words.say(key, { count })}</span
    >`;
  const again = voters.lockedOut - voters.neverIn;
  return html`<section class="card">
    <p class="totals">
      ${figure(activity.logins, 'activity.logins')}
      ${figure(activity.failures, 'activity.failures')}
      ${figure(voters.gotIn, 'report.gotIn')}
      ${figure(voters.neverIn, 'report.neverIn')}
    </p>
    ${paragraph(words.say('report.figuresText', { again, nameless }), 'muted')}
  </section>`;
}

function incidentBox(words: Words, incident: Incident): Html {
  const { summary, cause, gotIn } = describeIncident(words, incident);
  return html`<div class="notice ${isOpen(incident) ? 'bad' : 'plain'}">
    <p>
      <b>${words.say(isOpen(incident) ? 'report.open' : 'report.ended')}</b>
      ${summary}
    </p>
    ${paragraph(cause)} ${paragraph(gotIn)}
  </div>`;
}

function incidents(words: Words, alarm: Alarm): Content {
  const isWhole = alarm.state === 'current';
  const all = alarm.incidents.toSorted((a, b) => a.start - b.start);
  return [
    all.map((incident) => incidentBox(words, incident)),
    all.length === 0 &&
      paragraph(words.say(isWhole ? 'report.noIncident' : 'incidents.unknown')),
    paragraph(words.say('report.incidentsText'), 'muted'),
  ];
}

function failures(
  words: Words,
  { byReason, byCa, activity }: Summary,
  isPublic = false,
): Content {
  const title = words.say('report.byCause');
  if (byReason.length === 0)
    return card(title, paragraph(words.say('report.noFailures')));
  const headings = [
    'attempt.cause',
    'chart.failures',
    'report.certain',
    'report.lockedOut',
  ] as const;
  const reasons = numberTable(
    words,
    headings.map((key) => words.say(key)),
    byReason.map(({ outcome, cause, attempts, certain, lockedOut }) => {
      const { title } = describeOutcome(words, outcome, cause);
      return [title, attempts, certain, lockedOut];
    }),
  );
  if (isPublic) return card(title, reasons);
  const cas = byCa.map(({ name, total }) => ({
    label: toReadableName(name) || words.say('report.noIssuer'),
    total,
  }));
  return [
    card(title, reasons),
    tallyCard(words, 'activity.byCa', cas, activity.failures, 'ca.others'),
    paragraph(words.say('report.issuersText'), 'muted'),
  ];
}

/** Anyone can put a person's name where a certificate has its issuer's. */
function withoutCaNames(words: Words, alarm: Alarm): Alarm {
  const incidents = alarm.incidents.map((incident) => ({
    ...incident,
    ca: incident.ca === null ? null : words.say('report.someCa'),
    caChange: null,
  }));
  return { ...alarm, incidents };
}

/** One file that loads nothing, runs no script and names no voter. */
export function reportPage(exact: Words, facts: ReportFacts): string {
  const { archive } = facts;
  const isPublic = archive?.isPublic;
  const words = isPublic ? exact.toTheHour() : exact;
  const { board, election, summary, verified, checkpoint } = facts;
  const alarm = isPublic ? withoutCaNames(words, facts.alarm) : facts.alarm;
  const { activity } = summary;
  const title = words.say('report.title');
  const logins =
    activity.logins + activity.failures > 0
      ? chart(words, activity)
      : paragraph(words.say('activity.nobody'));
  const doubt = describeDoubt(alarm);
  const ids = [
    `Election event ${summary.electionEventId ?? 'unknown'}, board ${board}.`,
    ...(doubt ? [`The figures may be incomplete, since ${doubt}.`] : []),
  ];
  return html`<!doctype html>
    <html lang="${words.language}">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta
          http-equiv="Content-Security-Policy"
          content="default-src 'none'; style-src 'unsafe-inline'"
        />
        <title>${[title, election].filter(Boolean).join(' · ')}</title>
        ${inlineStyles('site.css', 'report.css')}
      </head>
      <body>
        <main>
          <h1>${title}</h1>
          ${paragraph(election, 'name')}
          ${paragraph(words.say('report.madeAt', { time: words.time(facts.madeAt), zone: TIME_ZONE }), 'muted')}
          ${paragraph(words.say(verificationHeadline(verified)), `notice ${toneOf(verified)}`)}
          ${paragraph(doubt && words.say('report.doubt'), 'notice bad')}
          ${paragraph(archive?.wasForced && words.say('report.closedAnyway'), 'notice bad')}
          ${paragraph(isPublic && words.say('report.publicText'), 'muted')}
          ${figures(words, summary)}
          ${!isPublic && card(words.say('report.overTime'), logins)}
          ${card(words.say('section.incidents'), incidents(words, alarm))}
          ${failures(words, summary, isPublic)}
          ${card(words.say('report.assurance'), assurance(words, verified, archive && 'report.ownKey'))}
          ${!isPublic && card(words.say('site.forTechnicians'), technicalPart(words, verified, ids, checkpoint))}
        </main>
      </body>
    </html>`.text;
}
