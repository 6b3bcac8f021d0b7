// Erases in an order that makes a second run mend a crash: first the mark in the ledger,
// after which nobody builds an index or records a name, and then each store by itself.

import { signReceipt } from '../../audit/archive/receipt.ts';
import {
  isAsClosed,
  verifyArchive,
} from '../../audit/archive/verify-archive.ts';
import { formatFinding } from '../../audit/verify/format-report.ts';
import {
  eraseIndex,
  filesOfIndex,
  indexPath,
} from '../../board-index/database.ts';
import { storeAttestation } from '../../clients/temporal/attestations.ts';
import { describeTemporalError } from '../../clients/temporal/client.ts';
import { InputError, messageOf } from '../../core/input/errors.ts';
import { countOf } from '../../core/words/words.ts';
import { visitBoardLetters } from '../../operations/board-letters.ts';
import { awaitBacklog, findUnjudged } from '../../operations/close/settle.ts';
import { needsRecover } from '../../operations/compare/add-missing.ts';
import { eraseWorkflows, visitWorkflows } from '../../operations/erase.ts';
import {
  eraseBoardPart,
  readBoardPart,
  type RecordFiles,
} from '../../web/access/board-part.ts';
import type { BoardOptions } from '../audit/arguments.ts';
import { printText } from '../audit/print-text.ts';
import { ProgressBar } from '../audit/progress.ts';
import { printLines, printNote } from '../output.ts';
import { findFiles } from '../web/print-record.ts';
import { withElection, type Election } from './with-election.ts';

export interface EraseOptions extends BoardOptions {
  archive: string;
  yes?: boolean;
}

const refuse = (why: string) => new InputError(`nothing was erased: ${why}`);

/** The statement's hash, if `path` is whole and is the board's latest close. */
async function requireLatestArchive({ board, log }: Election, path: string) {
  const { closed } = await log.standings.read(board);
  if (!closed)
    throw refuse(`board ${board.name} is not closed. Run \`close\` first`);
  const bar = new ProgressBar('Verifying');
  // The ledger's sealed record pins the statement, and so its key, which may since have been replaced.
  const report = await verifyArchive(path, { onProgress: bar.update }).finally(
    () => bar.clear(),
  );
  const [finding] = report.findings;
  if (finding && !isAsClosed(report))
    throw refuse(`${path} does not verify (${formatFinding(finding)})`);
  if (report.part === 'public')
    throw refuse(`${path} is only the public part of an archive`);
  if (report.statement?.board !== board.name)
    throw refuse(`${path} is the archive of board ${report.statement?.board}`);
  if (report.statement_sha256 !== closed.statement)
    throw refuse(
      `${path} is not the board's latest close, which is of ${new Date(closed.at).toJSON()}`,
    );
  return { ...closed, open: report.statement.open.map(({ code }) => code) };
}

/** Temporal may hold the only copy of an event. What the close has given up stays given up. */
async function requireNothingWaits(
  election: Election,
  admitted: string[],
  lastRow: number,
) {
  const { pipeline, board, log, worker } = election;
  await awaitBacklog(pipeline, board).catch((error: unknown) => {
    throw refuse(describeTemporalError(error));
  });
  if (!admitted.includes('lost') && (await needsRecover(pipeline, board)))
    throw refuse('the board has lost events since its close. Run `recover`');
  const highest = await board.ledger.highestRowId(board.name);
  // A late failure's verdict must be stored before its correlator goes.
  if (highest > lastRow)
    await findUnjudged(
      board,
      highest,
      log.indexesFor,
      worker.pairing.windowMs + worker.reconcileMs,
    );
  return highest - lastRow;
}

/** Erases, or else only counts. Each line is one store. */
async function sweep(
  { pipeline, board }: Election,
  files: RecordFiles,
  erases: boolean,
) {
  const index = indexPath(files.indexDirectory, board.name);
  const indexFiles = filesOfIndex(index).length;
  if (erases) eraseIndex(index);
  const entries = await (erases ? eraseBoardPart : readBoardPart)(
    files,
    board.name,
  ).catch((error: unknown) => {
    throw new Error(
      `cannot rewrite ${files.record}: ${messageOf(error)}. Mend that (\`chattr -a\`, or free disk), and run \`erase\` again`,
    );
  });
  const letters = await visitBoardLetters(pipeline.queue, board.name, {
    discard: erases,
  });
  const workflows = await visitWorkflows(pipeline, board.name);
  if (erases) {
    const bar = new ProgressBar('Deleting workflows');
    if (workflows > 0)
      printNote('Waiting for Temporal to delete the workflows');
    await eraseWorkflows(pipeline, board.name, (left) =>
      bar.update({ done: Math.max(0, workflows - left), total: workflows }),
    ).finally(() => bar.clear());
  }
  return {
    done: [
      `${countOf(indexFiles, 'file')} of the index in ${files.indexDirectory}`,
      ...(entries
        ? [
            `the names in ${countOf(entries.naming, 'line')} of the access record ${files.record}`,
          ]
        : []),
      `${countOf(letters.ours, 'dead letter')} in RabbitMQ`,
      `${countOf(workflows, 'workflow')} in Temporal`,
    ],
    left: [
      !entries &&
        `the access record, since there is none at ${files.record}. If a help desk was served, run \`erase\` on its machine too`,
      letters.nobodys > 0 &&
        `${countOf(letters.nobodys, 'dead letter')} of no known election. Look at them with \`dead-letters list\`, and purge that queue`,
    ].filter((line) => typeof line === 'string'),
  };
}

function beyondReach(
  board: string,
  archive: string,
  laterRows: number,
): string[] {
  const late =
    laterRows > 0
      ? `It has ${countOf(laterRows, 'row')} from after the close, in no archive, so run \`close\` again first. `
      : '';
  return [
    `Sequent's board in immudb, with our tables. ${late}Run \`immuadmin database unload ${board}\`, \`immuadmin database delete --yes-i-know-what-i-am-doing ${board}\`, and then \`electoral-log recover --accept-loss\``,
    "backups of immudb, Temporal, RabbitMQ and the help desk's folder, and Temporal's archival. Delete them, or let them expire",
    "what Temporal's database and RabbitMQ keep in freed space. Vacuum or replace their disks, or destroy ELECTORAL_LOG_PAYLOAD_KEYS' key",
    "Keycloak's users, stored events and server logs, and the proxy's logs. Delete the election's realm, and those logs",
    'downloaded CSVs, exports and proofs of rows. The access record shows who downloaded: ask them to delete theirs',
    "another help desk's access record. Run `erase` on its machine too",
    `an index on another machine, until a worker or help desk there next looks at the board. Check that ${board}.index is gone`,
    `the private part of ${archive}, and of earlier archives. When the law allows, delete all but the folder public`,
  ];
}

export function runErase(options: EraseOptions): Promise<void> {
  const { archive, yes = false } = options;
  return withElection(options, async (election) => {
    const { board, key, pipeline } = election;
    const files = await findFiles(options);
    const closed = await requireLatestArchive(election, archive);
    const laterRows = await requireNothingWaits(
      election,
      closed.open,
      closed.lastRow,
    );
    if (yes) {
      await storeAttestation(pipeline.client, pipeline.taskQueue, {
        target: board.name,
        record: { kind: 'erased', at: Date.now() },
      });
    }
    const { done, left } = await sweep(election, files, yes);
    const lines = [
      ...done.map((what) => `${yes ? 'Erased' : 'Would erase'}: ${what}.`),
      ...[...left, ...beyondReach(board.name, archive, laterRows)].map(
        (what) => `Not erased: ${what}.`,
      ),
    ];
    if (!yes) {
      return printLines([
        ...lines,
        'Dead letters and look-ups from after the close are in no archive. To keep them, run `close` again first.',
        'Nothing was erased. Add --yes to erase.',
      ]);
    }
    const time = `Time: ${new Date().toJSON()}`;
    const subject = { board: board.name, digest: closed.statement };
    await printText(signReceipt(subject, [time, ...lines], key));
  });
}
