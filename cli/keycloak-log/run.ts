import { hash } from 'node:crypto';
import { join, resolve } from 'node:path';
import { InputError } from '../../core/input/errors.ts';
import { fileLabel } from '../../core/input/files.ts';
import { readLogLines } from '../../diagnosis/keycloak-log/index.ts';
import { oldestFirst } from '../../diagnosis/keycloak-log/order.ts';
import { followLog, readLogOnce } from '../../diagnosis/keycloak-log/follow.ts';
import {
  loadPosition,
  savePosition,
} from '../../diagnosis/keycloak-log/position-file.ts';
import { statIfPresent } from '../../diagnosis/keycloak-log/rotation.ts';
import { checkKeepsData } from '../data-dir.ts';
import { printJson, printLine, printWarning } from '../output.ts';
import { loadSettings, type SourceOptions } from '../source.ts';
import {
  readDestination,
  sendLog,
  type Destination,
  type LogSource,
} from './send-log.ts';

export interface KeycloakLogOptions extends SourceOptions {
  follow?: boolean;
  positionFile?: string;
  logTimeZone?: string;
  json?: boolean;
}

/** Another log, or another deployment, starts from the first line. */
function defaultPositionFile(log: string, dataDir: string, to: Destination) {
  const { namespace, taskQueue } = to.temporal;
  const name = hash('sha256', [resolve(log), namespace, taskQueue].join('\n'));
  return join(dataDir, 'keycloak-log', `${name.slice(0, 16)}.json`);
}

async function openSource(
  log: string,
  options: KeycloakLogOptions,
  destination: Destination,
  signal: AbortSignal,
): Promise<LogSource> {
  // A pipe follows by itself, and has no position.
  const isFollowed =
    options.follow && log !== '-' && (await statIfPresent(log))?.isFile();
  if (!isFollowed) {
    const batches = options.follow
      ? readLogOnce(log)
      : oldestFirst(readLogLines(log, undefined, printWarning), fileLabel(log));
    if (!options.positionFile) return { log, batches };
    throw new InputError(
      '--position-file needs --follow, and a file to follow',
    );
  }
  if (log.endsWith('.gz')) {
    throw new InputError(`${log} is compressed: read it without --follow`);
  }
  const positionFile =
    options.positionFile ??
    defaultPositionFile(log, options.dataDir, destination);
  checkKeepsData(positionFile, 'the position', 'give --position-file');
  const from = await loadPosition(positionFile);
  return {
    log,
    batches: followLog(log, { from, warn: printWarning, signal }),
    save: (position) => savePosition(positionFile, position),
  };
}

export async function runKeycloakLog(
  log: string,
  options: KeycloakLogOptions,
  signal: AbortSignal,
): Promise<void> {
  const destination = await loadSettings(options, readDestination);
  const source = await openSource(log, options, destination, signal);
  const { logTimeZone: timeZone, follow } = options;
  const counts = await sendLog(
    { ...source, timeZone, follow },
    destination,
    signal,
  );
  if (signal.aborted && !options.follow) {
    throw new Error(
      'stopped before the end of the log. Running it again adds no cause twice',
    );
  }
  await (options.json
    ? printJson(counts)
    : printLine(
        `Failed logins handed to Temporal: ${counts.failures}, of which ${counts.unattributed} name no election and are only counted`,
      ));
}
