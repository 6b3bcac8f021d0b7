import { isRecord } from '../../core/events/shape.ts';

/** One record of Keycloak's log, in any of its formats. */
export interface LogEntry {
  /** The line on which it starts. */
  line: number;
  /** The container, host and process, as far as the log names them. */
  process: string;
  thread: string;
  /** As the log writes it. */
  time: string;
  level: string;
  logger: string;
  message: string;
  /** The innermost `Caused by`, as `<class>: <message>`. */
  rootCause?: string;
}

type Fields = Record<string, unknown>;

export const CAUSED_BY = 'Caused by: ';
/** A name or subject is cut here, so that waiting failures stay small. */
export const MAX_VALUE_LENGTH = 1024;

// Keycloak's MDC and tracing options add these.
const CONTEXT = String.raw`(?:(?:\{[^}]{0,2000}\}|[\w.]{1,40}=\S{0,200}) {1,9}){0,12}`;
export const TEXT_HEAD = new RegExp(
  String.raw`^(\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d\S{0,16}) {1,9}${CONTEXT}([A-Z]{4,7}) {1,9}${CONTEXT}\[([^\]]{1,200})\] \((.{0,200}?)\) `,
);

/** Reads the first line of an entry in the text, JSON or ECS format. */
export function parseEntry(
  text: string,
  source: string,
  line: number,
): LogEntry | undefined {
  if (text.startsWith('{')) return parseJsonEntry(text, source, line);
  const head = TEXT_HEAD.exec(text);
  if (!head) return undefined;
  const [whole, time = '', level = '', logger = '', thread = ''] = head;
  const message = text.slice(whole.length).trimEnd();
  return { line, process: source, thread, time, level, logger, message };
}

function parseJsonEntry(
  text: string,
  source: string,
  line: number,
): LogEntry | undefined {
  const fields = parseObject(text);
  const logger = fields?.loggerName ?? fields?.['log.logger'];
  if (!fields || typeof logger !== 'string') return undefined;
  const field = (name: string, ecsName: string) =>
    asText(fields[name] ?? fields[ecsName]);
  return {
    line,
    process: `${source}${field('hostName', 'host.hostname')} ${field('processId', 'process.pid')}`,
    thread: field('threadName', 'process.thread.name'),
    time: field('timestamp', '@timestamp'),
    level: field('level', 'log.level'),
    logger,
    message: asText(fields.message),
    rootCause:
      innermostCause(fields.exception) ??
      lastCauseOf(field('stackTrace', 'error.stack_trace')),
  };
}

function innermostCause(thrown: unknown): string | undefined {
  const causeOf = (exception: unknown) =>
    isRecord(exception) && isRecord(exception.causedBy)
      ? exception.causedBy.exception
      : undefined;
  let found: string | undefined;
  for (let cause = causeOf(thrown); isRecord(cause); cause = causeOf(cause)) {
    found = `${asText(cause.exceptionType)}: ${asText(cause.message ?? cause['error.message'])}`;
  }
  return found;
}

function lastCauseOf(trace: string): string | undefined {
  const at = trace.lastIndexOf(`\n${CAUSED_BY}`);
  return at < 0
    ? undefined
    : trace.slice(at + 1 + CAUSED_BY.length).split('\n', 1)[0];
}

export function parseObject(json: string): Fields | undefined {
  try {
    const value: unknown = JSON.parse(json);
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function asText(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number'
    ? String(value)
    : '';
}

/** The start of `text`, as a copy: a slice would keep a whole chunk of the log in memory. */
export function keep(text: string, maxLength: number): string {
  return ` ${text.slice(0, maxLength)}`.slice(1);
}
