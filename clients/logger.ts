import { LRUCache } from 'lru-cache';
import { pino, type DestinationStream, type Logger } from 'pino';

export type { Logger };

const REPEAT_AFTER_MS = 30_000;
/** In an outage, thousands of workflows and attempts all fail for one cause. */
const NOT_THE_THING = ['workflowId', 'attempt'];

/**
 * JSON lines. A warning or error with the same text and fields is held back for
 * 30 seconds, and then logged once more with the number of its `repeats`.
 */
export function createLogger(
  level: string,
  destination?: DestinationStream,
): Logger {
  const recent = new LRUCache<string, { repeats: number; logAgain(): void }>({
    max: 500,
    ttl: REPEAT_AFTER_MS,
    ttlAutopurge: true,
    dispose: (held) => held.repeats > 0 && held.logAgain(),
  });
  if (level !== 'silent') process.once('exit', () => recent.clear());
  return pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      hooks: {
        logMethod(args, log, severity) {
          if (severity < (pino.levels.values.warn ?? 0))
            return log.apply(this, args);
          const [fields, message] = (
            typeof args[0] === 'string' ? [{}, args[0]] : args
          ) as [object, string];
          const key = JSON.stringify(
            [severity, message, fields],
            (name, value: unknown) =>
              NOT_THE_THING.includes(name) ? undefined : value,
          );
          const known = recent.get(key);
          if (known) return void known.repeats++;
          const held = {
            repeats: 0,
            logAgain: () =>
              log.call(this, { ...fields, repeats: held.repeats }, message),
          };
          recent.set(key, held);
          log.apply(this, args);
        },
      },
    },
    destination,
  );
}
