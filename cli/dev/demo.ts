import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatLogEntry, scanLogEntries } from '../../audit/log-entries.ts';
import { diagnose } from '../../diagnosis/certificates/diagnose.ts';
import {
  generateSamplePki,
  type SamplePki,
} from '../../diagnosis/certificates/samples.ts';
import type { DataDirectory } from '../../dev/data-directory.ts';
import { toBoardName } from '../../core/events/election-event.ts';
import { readLogOnce } from '../../diagnosis/keycloak-log/follow.ts';
import {
  scanFailedAttempts,
  type FailedAttempt,
} from '../../ledger/attempts.ts';
import type { Ledger } from '../../ledger/ledger.ts';
import { StoredEvents } from '../../ledger/indexes/stored-events.ts';
import type { Board } from '../../ledger/select.ts';
import { publish } from '../../clients/queue/publish.ts';
import { bundleLocation } from '../../settings/bundles.ts';
import type { ServiceSettings } from '../../settings/service.ts';
import { printDiagnosis } from '../certificates/print-diagnosis.ts';
import { printAttempts } from '../events/print-attempts.ts';
import { sendLog } from '../keycloak-log/send-log.ts';
import { printLine, printNote } from '../output.ts';
import { DEV_SLUG, readBoardKey } from './environment.ts';
import {
  ELECTION_EVENT,
  createFirstEvents,
  electionMorning,
  type SampleEvent,
} from './sample-events.ts';
import {
  hasOpenIncident,
  printSection,
  showIncident,
} from './show-incident.ts';

const GIVE_UP_MS = 120_000;

export function demoBundleTemplate(directory: DataDirectory): string {
  return directory.at('bundles/{event}.pem');
}

/** Saves the samples, so that the certificate commands can be tried on them. */
function saveSamples(directory: DataDirectory, pki: SamplePki): void {
  const { electionEventId } = ELECTION_EVENT;
  const bundle = bundleLocation(demoBundleTemplate(directory), electionEventId);
  mkdirSync(dirname(bundle), { recursive: true });
  mkdirSync(directory.at('samples'), { recursive: true });
  writeFileSync(bundle, pki.bundlePem);
  writeFileSync(directory.at('samples/bundle.pem'), pki.bundlePem);
  for (const name of ['registered', 'unregistered', 'untrusted'] as const) {
    writeFileSync(directory.at(`samples/${name}.pem`), pki[name].pem);
  }
}

/** The attempts, once every event has its row, every failure its verdict, and each logged one its cause. */
async function awaitStored(
  board: Board,
  events: SampleEvent[],
  signal: AbortSignal,
): Promise<FailedAttempt[]> {
  const ids = events.map(({ id }) => id);
  const failures = events.filter(({ isFailure }) => isFailure).length;
  const logged = events.filter(({ logLines }) => logLines).length;
  const stored = new StoredEvents(board);
  for (const deadline = Date.now() + GIVE_UP_MS; Date.now() < deadline;) {
    await sleep(250, undefined, { signal });
    if ((await stored.find(ids)).size < ids.length) continue;
    const attempts = [];
    for await (const attempt of scanFailedAttempts(board)) {
      if (attempt.events.some((id) => ids.includes(id))) attempts.push(attempt);
    }
    const judged = attempts.flatMap((attempt) => attempt.events).length;
    const explained = attempts.filter(({ cause }) => cause).length;
    if (judged === failures && explained === logged) return attempts;
  }
  throw new Error('the sample events were not stored in time');
}

/** Plays an election morning, and prints what the ledger then holds. */
export async function runDemo(
  directory: DataDirectory,
  settings: ServiceSettings,
  ledger: Ledger,
  signal: AbortSignal,
): Promise<void> {
  const board = { ledger, name: toBoardName(DEV_SLUG, ELECTION_EVENT) };
  await ledger.createBoard(board.name);
  const highestId = await ledger.highestRowId(board.name);
  const pki = await generateSamplePki();
  saveSamples(directory, pki);
  const now = Date.now();
  const samples = createFirstEvents(pki, readBoardKey(directory), now);
  // The incident of an earlier run may still be open, and must not be played twice.
  const morning = (await hasOpenIncident(directory, board))
    ? []
    : electionMorning(now);
  const events = [...samples, ...morning];
  const log = directory.at('samples/keycloak.log');
  writeFileSync(log, events.map(({ logLines }) => logLines).join(''));
  await publish(settings.queue, events);
  await sendLog({ log, batches: readLogOnce(log) }, settings, signal);
  printNote(
    `Published ${events.length} sample events, and Keycloak's log of them. Waiting for verdicts`,
  );
  const attempts = await awaitStored(board, events, signal);

  await printSection(`The first rows, read back from board ${board.name}`);
  let left = samples.length;
  for await (const entry of scanLogEntries(board, highestId)) {
    await printLine(formatLogEntry(entry));
    if (--left === 0) break;
  }
  await printSection('Their verdicts');
  await printAttempts(
    samples.flatMap(({ id }) =>
      attempts.filter(({ events }) => events[0] === id),
    ),
  );
  await printSection('Diagnosis of the untrusted certificate');
  await printDiagnosis(
    await diagnose({
      certificate: pki.untrusted.header,
      bundle: pki.bundlePem,
      certTypes: pki.certTypes,
    }),
  );
  await showIncident(directory, board);
}
