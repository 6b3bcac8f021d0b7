// Verifies an archive, or its public part, with no server. Trust goes from the key to
// the statement, from that to each file, and only then is a file read for its meaning.

import { InputError } from '../../core/input/errors.ts';
import type { PublicKey } from '../../core/statements/keys.ts';
import {
  isCheckpointSignedBy,
  parseCheckpoint,
  requireCheckpointOf,
  toOrigin,
  type Checkpoint,
} from '../checkpoints/checkpoint.ts';
import { nameOf } from '../verify/checkpoint-check.ts';
import { failUnchecked, toCaveats } from '../verify/conclude.ts';
import { Findings } from '../verify/findings.ts';
import { toPublicKey, traceLineage } from '../verify/key-lineage.ts';
import { givenCheckpoints, witnessPolicy } from '../verify/options.ts';
import type { Caveat, VerifyOptions, VerifyReport } from '../verify/report.ts';
import { checkWitnesses, requireQuorum } from '../verify/witness-check.ts';
import { checkLog } from './check-log.ts';
import { COMMITMENT_LINE_BYTES, ROW_KINDS } from './commitments.ts';
import { ArchiveDirectory } from './directory.ts';
import {
  ARRIVED,
  FILES,
  parseStatement,
  sha256Hex,
  toSignedText,
  VERIFICATION,
  type ClosingStatement,
} from './statement.ts';

/** What `verify DIR --json` prints. */
export interface ArchiveReport extends Pick<
  VerifyReport,
  'ok' | 'finding_count' | 'findings' | 'caveats' | 'witnessed'
> {
  part: 'whole' | 'public';
  /** Null unless a trusted key signed it. */
  statement: ClosingStatement | null;
  statement_sha256: string | null;
  /** Whether a key from outside the archive vouches for the statement's. */
  pinned: boolean;
  has_time_stamp: boolean;
  /** The export's own report. Null for the public part, or if a file is not as it was signed. */
  log: VerifyReport | null;
}

interface Signed {
  statement: ClosingStatement;
  digest: string;
  /** The board's keys. */
  keys: PublicKey[];
}

const UNLISTED: string[] = [FILES.statement, FILES.timeStamp, FILES.signature];

/** The statement, or else what is wrong with it. */
async function readSigned(
  directory: ArchiveDirectory,
  pinned: PublicKey[],
): Promise<Signed | string> {
  const bytes = await directory.read(FILES.statement);
  const signature = await directory.read(FILES.signature);
  if (!bytes || !signature)
    return `${directory.nameOf(bytes ? FILES.signature : FILES.statement)} is missing`;
  const statement = parseStatement(bytes);
  const text = toSignedText(bytes, await directory.read(FILES.timeStamp));
  if (!statement || !toPublicKey(statement.key)?.verify(text, signature))
    return 'the statement is not as it was signed: it, its signature or its time stamp was changed, added or removed';
  const { board, key, key_changes } = statement;
  const trusted =
    pinned.length > 0 ? pinned.map(({ base64 }) => base64) : [key];
  const { keys, accepted } = traceLineage(board, key_changes, trusted);
  if (!keys.has(key))
    return `the statement is signed with ${key}, which is not the pinned key`;
  if (accepted.some(({ old_key }) => old_key === key))
    return `the statement is signed with ${key} after that key was replaced`;
  const all = [...keys].flatMap((each) => toPublicKey(each) ?? []);
  return { statement, digest: sha256Hex(bytes), keys: all };
}

async function checkFiles(
  directory: ArchiveDirectory,
  { files, counts }: ClosingStatement,
  findings: Findings,
): Promise<void> {
  const report = (path: string, text: string) =>
    findings.add('archive-file', null, `${directory.nameOf(path)} ${text}`);
  for (const [path, isFile] of directory.entries) {
    if (!isFile) report(path, 'is no plain file');
    else if (!Object.hasOwn(files, path) && !UNLISTED.includes(path))
      report(path, 'was added');
  }
  const needed = [FILES.log, FILES.salt, ...ROW_KINDS.map((it) => FILES[it])];
  for (const path of new Set([...Object.keys(files), ...needed])) {
    if (!directory.covers(path)) continue;
    if (!directory.entries.has(path)) report(path, 'is missing');
    if (!directory.entries.get(path)) continue;
    const { hash, size } = await directory.digest(path);
    const kind = ROW_KINDS.find((each) => FILES[each] === path);
    if (hash !== files[path]) report(path, 'was changed');
    else if (kind && size !== counts[kind] * COMMITMENT_LINE_BYTES)
      report(path, "does not have as many rows as the statement's count");
  }
}

/** What ties the counts to the signed log, for someone who has no row. */
async function checkCheckpoint(
  directory: ArchiveDirectory,
  { statement, keys }: Signed,
  findings: Findings,
): Promise<Checkpoint | undefined> {
  const { board, counts, open } = statement;
  const report = (text: string) =>
    findings.add('archive-statement', null, text);
  if (counts.logins + counts.failures + counts.other !== counts.rows)
    report("the statement's counts do not add up");
  const text = (await directory.read(FILES.checkpoint))?.toString();
  const own = text === undefined ? undefined : parseCheckpoint(text);
  if (
    own?.size !== statement.checkpoint?.size ||
    own?.root.toString('base64') !== statement.checkpoint?.root
  )
    report("the checkpoint is not the statement's");
  if (!own) return undefined;
  const isSigned = keys.some((key) => isCheckpointSignedBy(own, key));
  if (own.origin !== toOrigin(board) || !isSigned)
    report("the checkpoint is not signed for this board with the board's key");
  if (own.size !== counts.rows && !open.some(({ code }) => code === ARRIVED))
    report(
      `the statement counts ${counts.rows} rows, and the checkpoint ${own.size}`,
    );
  return own;
}

function compareKept(
  own: Checkpoint | undefined,
  kept: Checkpoint,
  findings: Findings,
): void {
  const name = nameOf(kept, 'given');
  if (!own || kept.size < own.size) {
    throw new InputError(
      `the public part has no rows to hold ${name} against: ask for a proof of growth from it to checkpoint.txt, or for the whole archive`,
    );
  }
  if (!kept.root.equals(own.root)) {
    const message = `the archive's rows are not those that ${name} covers`;
    findings.add('checkpoint-mismatch', null, message);
  }
}

/**
 * Verifies what `close` wrote, or its folder `public` alone.
 *
 * @throws InputError if the folder is neither. Tampering is no error: it is in the report.
 */
export async function verifyArchive(
  path: string,
  options: VerifyOptions = {},
): Promise<ArchiveReport> {
  const { publicKeys = [], strict } = options;
  witnessPolicy(options);
  const directory = await ArchiveDirectory.open(path);
  const findings = new Findings(options.onFinding);
  const pinned = publicKeys.length > 0;
  const signed = await readSigned(directory, publicKeys);
  const conclude = (found: Partial<ArchiveReport> = {}): ArchiveReport => {
    const own = findings.summarize();
    const finding_count = own.finding_count + (found.log?.finding_count ?? 0);
    const isSigned = typeof signed !== 'string';
    return {
      ok: finding_count === 0,
      finding_count,
      findings: [...(found.log?.findings ?? []), ...own.findings],
      part: directory.part,
      statement: isSigned ? signed.statement : null,
      statement_sha256: isSigned ? signed.digest : null,
      pinned: isSigned && pinned,
      has_time_stamp: directory.entries.has(FILES.timeStamp),
      ...{ caveats: [], witnessed: null, log: null, ...found },
    };
  };
  if (typeof signed === 'string') {
    findings.add('archive-statement', null, signed);
    return conclude();
  }
  const { statement, keys } = signed;
  await checkFiles(directory, statement, findings);
  if (!findings.summarize().ok) return conclude();

  const checkpoint = await checkCheckpoint(directory, signed, findings);
  const witnessed = checkWitnesses(
    checkpoint ? [{ checkpoint, source: 'board', matches: true }] : [],
    options,
    findings,
  );
  if (witnessed) requireQuorum(witnessed, 1, findings);
  const codes: Caveat['code'][] = pinned ? [] : ['unpinned-key'];
  if (statement.open.length > 0) codes.push('closed-anyway');
  if (directory.part === 'public') codes.push('private-part');
  const caveats = toCaveats(codes);
  if (strict) failUnchecked(caveats, findings);

  if (directory.part === 'public') {
    for (const kept of givenCheckpoints(options)) {
      requireCheckpointOf(statement.board, kept);
      compareKept(checkpoint, kept, findings);
    }
    return conclude({ caveats, witnessed });
  }
  const { log, unfounded } = await checkLog(directory, statement, {
    ...options,
    publicKeys: pinned ? publicKeys : keys,
    witnesses: undefined,
    quorum: undefined,
  });
  for (const what of unfounded)
    findings.add('archive-statement', null, `${what}: not what the log gives`);
  // The log was held to the statement's key, which pins nothing by itself.
  const board_keys = log.board_keys.map((use) => ({ ...use, pinned }));
  return conclude({ caveats, witnessed, log: { ...log, board_keys } });
}

/** Whether nothing is wrong but what the statement itself admits of the log. */
export function isAsClosed({ ok, statement, findings }: ArchiveReport) {
  const isAdmitted = statement?.open.some(({ code }) => code === VERIFICATION);
  const isIntact = !findings.some(({ code }) => code.startsWith('archive-'));
  return ok || (isAdmitted === true && isIntact);
}
