import { readCertificateFields } from '../../activities/format.ts';
import {
  explainFailures,
  type Explanation,
} from '../../core/events/explain.ts';
import {
  explainLogged,
  type LoggedExplanation,
} from '../../core/events/explain-logged.ts';
import {
  failureOfKeycloakEvent,
  type Failure,
} from '../../core/events/failure.ts';
import { parseKeycloakEvent } from '../../core/events/keycloak-event.ts';
import { LogMerger } from '../../core/events/merge-log.ts';
import { InputError } from '../../core/input/errors.ts';
import { printWarning } from '../output.ts';
import { blame, readEventItems } from './event-file.ts';
import { openEventsOrLog, readLogs, type OpenFile } from './log-file.ts';

export interface ExplainOptions {
  windowMs: number;
  keycloakLog?: string[];
  logTimeZone?: string;
}

async function readFailures({ path, chunks }: OpenFile): Promise<Failure[]> {
  const failures: Failure[] = [];
  for await (const { item, where } of readEventItems(path, chunks)) {
    const event = blame(where, () => parseKeycloakEvent(item));
    const certificate = await readCertificateFields(event);
    const failure = failureOfKeycloakEvent(event, certificate);
    if (failure) failures.push(failure);
  }
  return failures;
}

/** The failed logins of an event file, of logs, or of both, in batches. */
export async function* explainFiles(
  path: string,
  { windowMs, keycloakLog = [], logTimeZone }: ExplainOptions,
): AsyncGenerator<(Explanation | LoggedExplanation)[]> {
  const paths = [path, ...keycloakLog];
  const twice = paths.find((each, index) => paths.indexOf(each) !== index);
  if (twice) throw new InputError(`${twice} is given twice`);

  const first = await openEventsOrLog(path);
  const logs = keycloakLog.map((each) => ({ path: each }));
  const unread: string[] = [];
  if (first.isLog) {
    for await (const batch of readLogs([first, ...logs], logTimeZone, unread)) {
      yield batch.map((logged) => explainLogged(logged));
    }
  } else if (logs.length === 0) {
    yield explainFailures(await readFailures(first), windowMs);
  } else {
    const merger = new LogMerger(await readFailures(first), windowMs);
    for await (const batch of readLogs(logs, logTimeZone, unread)) {
      yield batch.flatMap((logged) => merger.add(logged));
    }
    yield merger.finish();
    reportUnjoined(merger);
  }
  // "No failed logins" must never stand for a log that was not understood.
  if (unread.length > 0) throw new InputError(unread.join('; '));
}

function reportUnjoined(merger: LogMerger): void {
  const { ambiguous, mistimed, zoneOffsetMs } = merger;
  if (zoneOffsetMs !== 0) {
    const hours = Math.round(zoneOffsetMs / 900_000) / 4;
    printWarning(
      `the log's times are ${Math.abs(hours)} h ${hours > 0 ? 'ahead of' : 'behind'} the events', and were joined across that; give --log-time-zone to correct the failures that only the log has`,
    );
  }
  if (ambiguous > 0) {
    printWarning(
      `${ambiguous} failures in the log cannot be tied to one attempt each, and are listed apart from the events that they may belong to`,
    );
  }
  if (mistimed > 0) {
    printWarning(
      `${mistimed} failures in the log share a code_id with an event but not its time, and are listed apart; if the log is not in UTC, give --log-time-zone`,
    );
  } else if (merger.hasNothingInCommon) {
    printWarning(
      'no failure in the log meets an event in time and voter, so all are listed apart; check that both are of one period, and --log-time-zone',
    );
  }
}
