// Writes an archive, from the board as it stands. It keeps true that whatever is
// wrong or unchecked either stops it or stands in the statement, and that the
// archive gets its name only once its files have been read back and verified.

import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { VerifyOptions, VerifyReport } from '../../audit/index.ts';
import {
  isAsClosed,
  verifyArchive,
} from '../../audit/archive/verify-archive.ts';
import { Draft, requireFree } from '../../audit/archive/draft.ts';
import {
  ARCHIVE_FORMAT,
  ARRIVED,
  FILES,
  parseStatement,
  sha256Hex,
  toSignedText,
  VERIFICATION,
  type ClosingStatement,
  type Remark,
} from '../../audit/archive/statement.ts';
import { parseCheckpoint } from '../../audit/checkpoints/checkpoint.ts';
import { findCosignature } from '../../audit/checkpoints/cosignature.ts';
import { Standings } from '../../audit/completeness/standings.ts';
import { requestTimeStamp } from '../../clients/time-stamp.ts';
import { messageOf } from '../../core/input/errors.ts';
import type { SigningKey } from '../../core/statements/keys.ts';
import { countOf } from '../../core/words/words.ts';
import type { Board } from '../../ledger/select.ts';
import type { WorkerSettings } from '../../settings/service.ts';
import type {
  CloseResult,
  OpenItem,
  Settled,
} from '../../workflows/close-election.ts';

/** What a part of the archive has to say. */
export interface Remarks {
  open: OpenItem[];
  unchecked: Remark[];
}

export interface ArchiveJob {
  board: Board;
  key: SigningKey;
  output: string;
  isForced: boolean;
  settings: Pick<WorkerSettings, 'witnesses' | 'keycloak'> & {
    timeStampUrl?: string;
  };
  /** Each adds files from outside the ledger. */
  attachments: ((draft: Draft, remarks: Remarks) => Promise<void>)[];
  /** Verifies the live board, its history too, and gives the commission's page. */
  makeReport(trust: VerifyOptions): Promise<{
    verified: VerifyReport;
    render(archive: { isPublic: boolean; wasForced: boolean }): string;
  }>;
  onProgress(step: string): NonNullable<VerifyOptions['onProgress']>;
}

const SHIPPED = join(import.meta.dirname, '../../audit/archive');

function toClosing(bytes: Buffer, statement: ClosingStatement) {
  return {
    at: Date.parse(statement.closed_at),
    lastRow: Math.max(statement.counts.rows, statement.checkpoint?.size ?? 0),
    statement: sha256Hex(bytes),
  };
}

/** A finding's own message can quote a row. */
function describeFindings({
  ok,
  finding_count,
  findings,
  caveats,
}: VerifyReport) {
  if (ok) return [];
  const codes = [...findings, ...caveats].map(({ code }) => code);
  const kinds = new Set(codes.filter((code) => code !== 'unchecked'));
  const text = `strict verification had ${countOf(finding_count, 'finding')} (${[...kinds].join(', ')})`;
  return [
    { code: VERIFICATION, text, detail: 'run `verify --board --strict`' },
  ];
}

async function addBoard(draft: Draft, job: ArchiveJob, remarks: Remarks) {
  const { head, derived } = await draft.addBoard(
    job.board,
    job.onProgress('Exporting'),
  );
  const signed = head.checkpoint ? parseCheckpoint(head.checkpoint) : undefined;
  const witnesses: string[] = [];
  for (const witness of job.settings.witnesses) {
    const { name } = witness;
    if (signed && findCosignature(signed.note, witness) instanceof Date)
      witnesses.push(name);
    else
      remarks.open.push({ code: 'witness', text: `${name} has not cosigned` });
  }
  return {
    key_changes: head.key_changes,
    checkpoint: signed
      ? { size: signed.size, root: signed.root.toString('base64') }
      : null,
    ...derived.summarize(),
    witnesses,
  };
}

/** The statement's bytes, with a time stamp unless that stands among what is open. */
async function stamp(
  { timeStampUrl }: ArchiveJob['settings'],
  open: OpenItem[],
  toBytes: () => Buffer,
): Promise<[statement: Buffer, timeStamp?: Buffer]> {
  const bytes = toBytes();
  try {
    return timeStampUrl
      ? [bytes, await requestTimeStamp(timeStampUrl, bytes)]
      : [bytes];
  } catch (error) {
    const text = 'the statement has no time stamp';
    open.push({ code: 'time-stamp', text, detail: messageOf(error) });
    return [toBytes()];
  }
}

const distinct = (items: OpenItem[]) =>
  items.filter(
    (item, at) => items.findIndex(({ text }) => text === item.text) === at,
  );

async function fill(
  draft: Draft,
  job: ArchiveJob,
  { lastRow, runId, ...settled }: Settled,
): Promise<CloseResult> {
  const { board, key, isForced, settings } = job;
  const remarks: Remarks = { open: [...settled.open], unchecked: [] };
  const { open, unchecked } = remarks;
  const mustStop = () => open.length > 0 && !isForced;
  const { closed } = await new Standings().read(board);

  const log = await addBoard(draft, job, remarks);
  const report = await job.makeReport({
    publicKeys: [key.publicKey],
    strict: true,
  });
  open.push(...describeFindings(report.verified));
  for (const attach of job.attachments) await attach(draft, remarks);
  if ((await board.ledger.highestRowId(board.name)) > lastRow) {
    const text =
      'rows came during the close, so its checks, checkpoint and report may end at different rows';
    open.push({ code: ARRIVED, text, detail: 'has voting ended?' });
  } else if (log.counts.rows !== (log.checkpoint?.size ?? 0)) {
    const text = 'the checkpoint does not have as many rows as the log';
    open.push({ code: ARRIVED, text });
  }
  if (mustStop()) return { open: distinct(open) };
  if (!settings.keycloak) {
    const text = 'the close did not compare the log with Keycloak';
    unchecked.push({ code: 'comparison', text });
  }

  const wasForced = open.length > 0;
  const readme = await readFile(join(SHIPPED, 'README.txt'));
  for (const [directory, isPublic] of [
    ['', false],
    ['public/', true],
  ] as const) {
    await draft.append(`${directory}README.txt`, readme);
    const page = report.render({ isPublic, wasForced });
    await draft.append(`${directory}report.html`, `${page}\n`);
  }
  await draft.append('public/board.pub', `${key.publicKey.base64}\n`);
  const verifier = await readFile(join(SHIPPED, 'verify.cjs'));
  await draft.append('public/verify.cjs', verifier);

  const [closed_at, files] = [new Date().toJSON(), draft.hashes()];
  const toStatement = (): ClosingStatement => ({
    ...ARCHIVE_FORMAT,
    board: board.name,
    closed_at,
    run_id: runId,
    replaces: closed?.statement ?? null,
    key: key.publicKey.base64,
    ...log,
    open: distinct(open).map(({ code, text }) => ({ code, text })),
    unchecked,
    files,
  });
  const [statement, timeStamp] = await stamp(settings, open, () =>
    Buffer.from(`${JSON.stringify(toStatement(), null, 2)}\n`),
  );
  if (mustStop()) return { open: distinct(open) };
  await draft.append(FILES.statement, statement);
  if (timeStamp) await draft.append(FILES.timeStamp, timeStamp);
  await draft.append(
    FILES.signature,
    key.sign(toSignedText(statement, timeStamp)),
  );

  const written = await verifyArchive(draft.path, {
    publicKeys: [key.publicKey],
    onProgress: job.onProgress('Reading it back'),
  });
  if (!isAsClosed(written)) {
    throw new Error(
      `the archive does not verify as written (${written.findings[0]?.code})`,
    );
  }
  await draft.finish();
  return { open: distinct(open), closed: toClosing(statement, toStatement()) };
}

/** Repeating it is safe: it finds the archive that this run has written. */
export async function writeArchive(
  job: ArchiveJob,
  settled: Settled,
): Promise<CloseResult> {
  const bytes = await readFile(join(job.output, FILES.statement)).catch(
    () => undefined,
  );
  const there = bytes && parseStatement(bytes);
  if (bytes && there?.run_id === settled.runId)
    return { open: there.open, closed: toClosing(bytes, there) };
  requireFree(job.output);
  const draft = new Draft(job.output);
  try {
    await draft.start();
    return await fill(draft, job, settled);
  } finally {
    await draft.discard();
  }
}
