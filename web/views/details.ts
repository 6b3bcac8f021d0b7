// A verdict's or a cause's detail is stored in English, and for good. This finds its words.

import type { MessageKey, Words } from '../../core/words/words.ts';
import type { Content } from './html.ts';
import { inEnglish } from './notices.ts';

const DETAILS: [RegExp, MessageKey][] = [
  [/^expired on (?<date>.+)$/, 'detail.expired'],
  [/^revoked on (?<date>.+)$/, 'detail.revoked'],
  [/^not valid until (?<date>.+)$/, 'detail.notYetValid'],
  [/^the CRL was due on (?<date>.+)$/, 'detail.crlDue'],
  [/^the certificate does not fit/, 'detail.unfit'],
  [/^refused by nginx/, 'detail.byNginx'],
  [/^nginx does not pass on/, 'detail.nginxHeader'],
  [/^no CA .* is in this event's bundle$/, 'detail.notInBundle'],
  [/^the CA .* not in the edge truststore$/, 'detail.notInEdge'],
  [/^a CA .* is in this event's bundle/, 'detail.inBundle'],
];

/** The zone stays as Java has written it: `CET` and its like are ambiguous. */
function describeDate(words: Words, date: string): string {
  const [day = '', clock] = date.split(' at ');
  const noon = new Date(`${day} 12:00`);
  return [words.time(noon, 'day'), clock].filter(Boolean).join(', ');
}

export function describeDetail(words: Words, detail: string): Content {
  const [pattern, key] = DETAILS.find(([each]) => each.test(detail)) ?? [];
  if (!pattern || !key) return inEnglish(detail);
  const { date } = pattern.exec(detail)?.groups ?? {};
  return words.say(key, date ? { date: describeDate(words, date) } : {});
}
