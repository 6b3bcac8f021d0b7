// Replays one history against one workflow bundle, and fails if they do not fit.
import { readFileSync } from 'node:fs';
import { Worker } from '@temporalio/worker';
import { toDataConverter } from '../../dist/clients/temporal/codec.js';

const [codePath, historyPath] = process.argv.slice(2);
await Worker.runReplayHistory(
  { workflowBundle: { codePath }, dataConverter: toDataConverter([]) },
  JSON.parse(readFileSync(historyPath, 'utf8')),
);
