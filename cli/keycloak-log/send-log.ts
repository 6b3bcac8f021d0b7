import { CauseSender } from '../../clients/temporal/cause-sender.ts';
import { withTemporal } from '../../clients/temporal/client.ts';
import { InputError } from '../../core/input/errors.ts';
import { fileLabel } from '../../core/input/files.ts';
import { KeycloakLogReader } from '../../diagnosis/keycloak-log/index.ts';
import type { LineBatch } from '../../diagnosis/keycloak-log/follow.ts';
import { forwardFailures } from '../../diagnosis/keycloak-log/forward.ts';
import type { LogPosition } from '../../diagnosis/keycloak-log/rotation.ts';
import {
  readSlug,
  readTemporalSettings,
  type TemporalSettings,
} from '../../settings/connections.ts';
import type { SettingsReader } from '../../settings/reader.ts';
import { checkRead } from '../events/log-file.ts';
import { printWarning } from '../output.ts';
import { withHeartbeat } from './heartbeat.ts';

export interface Destination {
  slug: string;
  temporal: TemporalSettings;
}

export interface LogSource {
  log: string;
  batches: AsyncIterable<LineBatch>;
  save?: (position: LogPosition) => Promise<void>;
  timeZone?: string;
  /** It is meant to run for good, so its end is a fault. */
  follow?: boolean;
}

const DRAIN_MS = 10_000;
const MAX_AHEAD_MS = 10_000;
// Far more than a stack trace, or what a container prints before Keycloak starts.
const MAX_LINES_WITHOUT_ENTRY = 1000;

export function readDestination(read: SettingsReader): Destination {
  return { slug: readSlug(read), temporal: readTemporalSettings(read) };
}

/** A follower that understands nothing must not look as if no login had failed. */
async function* checkingFormat(
  { log, batches }: LogSource,
  reader: KeycloakLogReader,
): AsyncGenerator<LineBatch> {
  let reported = 0;
  for await (const batch of batches) {
    yield batch;
    const isUnread =
      reader.entries === 0
        ? reader.lines > MAX_LINES_WITHOUT_ENTRY
        : reader.unread.count > 10 * reported;
    if (!isUnread) continue;
    printWarning(`${checkRead(reader, fileLabel(log))}`);
    reported = reader.unread.count;
  }
}

/** Sends a log's failures to Temporal, until the log ends or `stop` aborts. */
export async function sendLog(
  source: LogSource,
  { slug, temporal }: Destination,
  stop: AbortSignal,
): Promise<CauseSender['counts']> {
  const reader = new KeycloakLogReader({ timeZone: source.timeZone });
  let isAhead = false;
  const giveUp = new AbortController();
  stop.addEventListener('abort', () => {
    const error = new Error('Temporal did not take the last failures');
    setTimeout(() => giveUp.abort(error), DRAIN_MS).unref();
  });
  return withTemporal(temporal, async (client) => {
    const sender = new CauseSender({
      client,
      taskQueue: temporal.taskQueue,
      slug,
      warn: printWarning,
      signal: giveUp.signal,
    });
    const forwarding = forwardFailures(checkingFormat(source, reader), {
      reader,
      send: (failures) => {
        if (
          !isAhead &&
          failures.some(({ at }) => at > Date.now() + MAX_AHEAD_MS)
        ) {
          isAhead = true;
          printWarning(
            "the log's times lie in the future; check Keycloak's clock, or give --log-time-zone",
          );
        }
        return sender.send(failures);
      },
      sendUndelivered: (realm, events) => sender.sendUndelivered(realm, events),
      save: source.save,
      signal: stop,
    });
    const { taskQueue } = temporal;
    const label = fileLabel(source.log);
    await (source.follow
      ? withHeartbeat({ client, taskQueue }, { label, reader }, forwarding)
      : forwarding);
    const problem = !stop.aborted && checkRead(reader, label);
    if (problem) throw new InputError(problem);
    return sender.counts;
  });
}
