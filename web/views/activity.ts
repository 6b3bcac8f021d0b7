import type { Activity } from '../../board-index/activity.ts';
import type { Visit } from '../site.ts';
import { link, paragraph } from './blocks.ts';
import { chart } from './chart.ts';
import { toCaLabel } from './format.ts';
import { html, type Content, type Html } from './html.ts';
import { describeOutcome } from '../../core/words/outcomes.ts';
import { tallyCard } from './tally.ts';

/** The address of the log page for the same period, with these filters. */
export type LogLink = (filters: Record<string, string>) => string;

export function activityCards(
  { words, site }: Visit,
  activity: Activity,
  periods: Content,
  toLog: LogLink,
): Html {
  const { logins, failures, byVerdict, byCause, byCa } = activity;
  const verdicts = byVerdict.map(({ name, total }) => ({
    label: describeOutcome(words, name).title,
    total,
    href: toLog({ verdict: name }),
  }));
  const cas = byCa.map(({ name, total }) => ({
    label: toCaLabel(words, name),
    total,
    href: toLog({ type: 'failure', ca: site.caAliases.aliasOf(name) }),
  }));
  const causes = byCause.map(({ name, total }) => ({
    label: describeOutcome(words, '', name).title,
    total,
    href: toLog({ cause: name }),
  }));
  const totalLink = (id: 'logins' | 'failures', type: string) => {
    const count = activity[id];
    const number = html`<b id="${id}">${words.number(count)}</b>`;
    const noun = words.say(`activity.${id}`, { count });
    return link(toLog({ type }), [number, ' ', noun]);
  };
  const nobody = paragraph(words.say('activity.nobody'), 'empty');
  return html`<section class="card">
      <div class="heading">
        <h2 class="totals">
          ${totalLink('logins', 'login')} ${totalLink('failures', 'failure')}
        </h2>
        ${periods}
      </div>
      ${logins + failures > 0 ? chart(words, activity) : nobody}
    </section>
    <div class="columns">
      ${tallyCard(words, 'activity.byVerdict', verdicts, failures)}
      ${causes.length > 0 && tallyCard(words, 'activity.byCause', causes, failures)}
      ${tallyCard(words, 'activity.byCa', cas, failures, 'ca.others')}
    </div>`;
}
