import { setFlagsFromString } from 'node:v8';
import {
  makeTelemetryFilterString,
  Runtime,
  type LogLevel,
} from '@temporalio/worker';
import { messageOf } from '../../core/input/errors.ts';
import type { Logger } from '../logger.ts';

type Metadata = Record<string | symbol, unknown>;

let isInstalled = false;

/**
 * Routes the SDK's logs into ours, or nowhere, and leaves signals to the caller.
 * A process has one runtime, so only the first call counts.
 */
export function installRuntime(logger?: Logger): void {
  if (isInstalled) return;
  isInstalled = true;
  const log = (level: LogLevel, message: string, metadata: Metadata = {}) => {
    // Other metadata can hold payloads.
    const { workflowId, activityType, attempt, error } = metadata;
    const fields = { workflowId, activityType, attempt };
    const text = error ? `${message}: ${messageOf(error)}` : message;
    if (level === 'ERROR') logger?.error(fields, text);
    else if (level === 'WARN') logger?.warn(fields, text);
  };
  // On a large machine, V8 lets garbage reach four times the live heap.
  setFlagsFromString('--heap-growing-percent=60');
  // Its helper threads cost more than they save, when every core is busy.
  setFlagsFromString('--no-parallel-scavenge');
  Runtime.install({
    shutdownSignals: [],
    logger: {
      log,
      trace: log.bind(null, 'TRACE'),
      debug: log.bind(null, 'DEBUG'),
      info: log.bind(null, 'INFO'),
      warn: log.bind(null, 'WARN'),
      error: log.bind(null, 'ERROR'),
    },
    telemetryOptions: {
      logging: {
        filter: makeTelemetryFilterString({ core: 'ERROR', other: 'ERROR' }),
        forward: {},
      },
    },
  });
}
