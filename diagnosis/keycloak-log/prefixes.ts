// Takes off what container runtimes, syslog, collectors and log viewers put around
// each line of a log.
//
// It keeps true that Keycloak's text starts at the first place where it can, so
// that what a voter typed further on is never taken for an entry.

import { unwrapRecord } from './collectors.ts';
import { TEXT_HEAD } from './entry.ts';

/** A line as Keycloak wrote it. */
export interface BareLine {
  prefix: string;
  /** The names around the line, which tell one node from another. */
  source: string;
  text: string;
  /** It came inside a JSON record. */
  wrapped?: boolean;
  /** The runtime split a long line, and the next one continues it. */
  partial?: boolean;
}

// Quotes count only inside labels, and `[logger] (thread)` is Keycloak's own.
const PREFIX_PART = String.raw`[^"[{]|\[[^\]]{0,500}\](?! \()|\{(?!")[^}]{0,1000}\}`;
const STACK_FRAME = String.raw`(?<![^ \t])\t+(?:at |\.\.\. |Caused by: |Suppressed: )`;
const PREFIX = new RegExp(
  `^(?:${PREFIX_PART}){0,300}?(?=${STACK_FRAME}|Caused by: |\\{"|${TEXT_HEAD.source.slice(1)})`,
);
// A line inside a message can start with anything, so only plain words come off.
const LEADING_WORDS = /^(?:[\w[\]<>./@:+|-]{1,200} {1,60}){0,12}/;
const CRI_PREFIX = /^\d{4}-\S{1,40} std(?:out|err) ([FP]) /;
// RFC 5424. Keycloak puts the logger's name after the host, program and process.
const SYSLOG_SOURCE = /^(?:\d+ )?<\d+>1 \S+ (\S+ \S+ \S+ )/;
const TIME_OR_NUMBER = String.raw`\S*\d:\d\d\S*|[\d/,<>-]+(?:\.\d+)?|<\d+>\w*`;
const LEVEL = String.raw`(?:\w*[=.[{]){0,2}"?(?:err|error|warn|warning|info|debug|unknown|stdout|stderr)[^\s\w]*`;
// These change from line to line of one node.
const NOT_A_NAME = new RegExp(
  String.raw`(?<!\S)(?:${TIME_OR_NUMBER}|${LEVEL})(?:\s+|$)`,
  'gi',
);
// eslint-disable-next-line no-control-regex
const COLOURS = /\x1b\[[\d;]{0,40}[A-Za-z]/g;

export function withoutPrefix(text: string): BareLine {
  return { prefix: '', source: '', text: withoutColours(text) };
}

export function stripPrefix(raw: string): BareLine {
  const line = cutPrefix(withoutColours(raw));
  const record = line.partial ? undefined : unwrapRecord(line.text);
  if (!record) return line;
  const source = line.source + record.source;
  return { ...record, ...withoutPrefix(record.text), source, wrapped: true };
}

function cutPrefix(line: string): BareLine {
  const [cri, tag] = CRI_PREFIX.exec(line) ?? [];
  if (cri !== undefined) {
    const text = line.slice(cri.length);
    return { prefix: cri, source: '', text, partial: tag === 'P' };
  }
  const prefix = (PREFIX.exec(line) ?? LEADING_WORDS.exec(line))?.[0];
  if (!prefix) return { prefix: '', source: '', text: line };
  // A table that is copied from a log viewer can have more columns after the text.
  const tab = prefix.endsWith('\t')
    ? line.indexOf('\t', prefix.length + 1)
    : -1;
  const end = tab < 0 ? line.length : tab;
  const source =
    SYSLOG_SOURCE.exec(prefix)?.[1] ??
    (prefix + line.slice(end)).replace(NOT_A_NAME, '');
  return { prefix, source, text: line.slice(prefix.length, end) };
}

function withoutColours(text: string): string {
  return text.includes('\x1b') ? text.replace(COLOURS, '') : text;
}
