import { createHash, type Hash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../core/input/errors.ts';
import { streamBytes } from '../../core/input/files.ts';
import { readAuditFile } from '../exports/read-file.ts';
import { LogVerifier } from '../verify/log-verifier.ts';
import type { VerifyOptions, VerifyReport } from '../verify/report.ts';
import { inPages, withProgress } from '../verify/verify-file.ts';
import { Derivation, type Pieces } from './derivation.ts';
import type { ArchiveDirectory } from './directory.ts';
import { FILES, type ClosingStatement } from './statement.ts';

/** The pages of an archive's export. */
export async function readLog(
  directory: ArchiveDirectory,
  onProgress?: VerifyOptions['onProgress'],
) {
  const path = directory.pathOf(FILES.log);
  const { size: total } = await stat(path);
  const chunks = withProgress(streamBytes(path), {
    onProgress: ({ done }) => onProgress?.({ done, total }),
  });
  const file = await readAuditFile(chunks, path);
  if (file.kind !== 'sealed')
    throw new InputError(`${path} is no export with seals`);
  return { head: file.head, pages: inPages(file.records) };
}

/** Verifies the export, and names each thing in the statement that does not follow from it. */
export async function checkLog(
  directory: ArchiveDirectory,
  statement: ClosingStatement,
  options: VerifyOptions,
): Promise<{ log: VerifyReport; unfounded: string[] }> {
  const { head, pages } = await readLog(directory, options.onProgress);
  const derived = new Derivation(
    (await directory.read(FILES.salt)) ?? Buffer.of(),
  );
  const hashes = new Map<string, Hash>();
  const add = (pieces: Pieces) => {
    for (const [path, text] of pieces)
      hashes.set(path, (hashes.get(path) ?? createHash('sha256')).update(text));
  };
  async function* deriving() {
    add(derived.start);
    for await (const page of pages) {
      yield page;
      add(derived.add(page));
    }
  }
  const verifier = new LogVerifier(options, head);
  await verifier.addAll(deriving());
  const log = await verifier.finish();

  const checkpoint =
    (await directory.read(FILES.checkpoint))?.toString() ?? null;
  const fields = {
    ...derived.summarize(),
    board: head.board,
    key_changes: head.key_changes,
  };
  const unfounded = [
    ...Object.entries(fields)
      .filter(
        ([name, value]) =>
          !isDeepStrictEqual(value, statement[name as keyof typeof fields]),
      )
      .map(([name]) => `the statement's ${name}`),
    ...[...hashes]
      .filter(([path, hash]) => hash.digest('hex') !== statement.files[path])
      .map(([path]) => path),
    ...(checkpoint === head.checkpoint ? [] : [FILES.checkpoint]),
  ];
  return { log, unfounded };
}
