import { existsSync } from 'node:fs';
import { toTimeSpan } from '../../audit/search/time.ts';
import { SigningKey } from '../../core/statements/keys.ts';
import { countOf } from '../../core/words/words.ts';
import { DataDirectory } from '../../dev/data-directory.ts';
import { InputError } from '../../core/input/errors.ts';
import { readLines } from '../../core/input/lines.ts';
import { readIndexDirectory } from '../../settings/alarm.ts';
import { readSettings } from '../../settings/reader.ts';
import type { Action } from '../../web/access/actions.ts';
import {
  ChainCheck,
  MAX_LINE_BYTES,
  parseEntry,
  type AccessEntry,
  type Head,
} from '../../web/access/chain.ts';
import { keyPathsOf, readKeyFile } from '../../web/access/key-file.ts';
import { readRecordPath } from '../../web/access/settings.ts';
import {
  printJson,
  printLine,
  printNote,
  reportNegativeFinding,
  printWarning,
} from '../output.ts';
import { loadEnv, type SourceOptions } from '../source.ts';
import { toVoterFilter } from './voter-filter.ts';
import { getCommandContext } from '../../core/input/command-context.ts';

interface RecordOptions extends SourceOptions {
  staff?: string;
  voter?: string;
  action?: Action;
  board?: string;
  since?: string;
  until?: string;
  json?: boolean;
}

export async function findFiles(options: SourceOptions) {
  const directory = new DataDirectory(options.dataDir).at('help-desk');
  return readSettings(await loadEnv(options.settings), (read) => {
    const indexDirectory = readIndexDirectory(read) ?? directory;
    return { indexDirectory, record: readRecordPath(read, indexDirectory) };
  });
}

function toFilter(options: RecordOptions) {
  const { staff, action, board, since, until } = options;
  const first =
    since === undefined ? -Infinity : toTimeSpan(since, '--since').first;
  const last =
    until === undefined ? Infinity : toTimeSpan(until, '--until').last;
  if (first > last) throw new InputError('--since is after --until');
  const isOneOf = (wanted: string | undefined, ...values: (string | null)[]) =>
    wanted === undefined ||
    values.some((value) => value?.toLowerCase() === wanted.toLowerCase());
  return (entry: AccessEntry) => {
    const second = Math.floor(Date.parse(entry.time) / 1000);
    return (
      second >= first &&
      second <= last &&
      isOneOf(staff, entry.name, entry.account) &&
      isOneOf(action, entry.action) &&
      isOneOf(board, entry.board)
    );
  };
}

/** What staff and voters wrote is quoted, so that it cannot pass for another column. */
function format(entry: AccessEntry): string {
  const { time, via, name, account, address, action, board, what, voters } =
    entry;
  const quote = (text?: string | null) => text && JSON.stringify(text);
  const who =
    quote(name) ??
    (action === 'erase' ? `(${account})` : `(${via} from ${address})`);
  const shown =
    voters.length > 1 ? `${voters.length} voters shown` : quote(voters[0]);
  return [time, who, action, quote(what), shown, board]
    .filter(Boolean)
    .join('  ');
}

function warn(problem: string): void {
  printWarning(problem);
  reportNegativeFinding();
}

/** Says no more than was checked. `kept` is the end of the chain by the site's key file. */
function describeChain(
  { head, key, unsigned, hasSigned }: ChainCheck,
  kept?: Head,
): string {
  if (!hasSigned)
    return `Entries without a signature: ${unsigned}. An edit or a removal would not show.`;
  return [
    `Entries 1 to ${head.number} are chained and signed by ${key?.base64}, and end in ${head.digest}.`,
    ...(unsigned > 0
      ? [
          `The first ${unsigned} were unsigned until entry ${unsigned + 1} fixed them.`,
        ]
      : []),
    ...(kept
      ? []
      : [
          "Without its key file, nothing shows that this key is the site's, or that the record ends here.",
        ]),
  ].join(' ');
}

export async function run(
  file: string | undefined,
  options: RecordOptions,
): Promise<void> {
  const isWanted = toFilter(options);
  const { record, indexDirectory } = await findFiles(options);
  const fitOf =
    options.voter === undefined
      ? undefined
      : toVoterFilter(options.voter, indexDirectory);
  // Read first, since the site may add entries meanwhile.
  const keyPath = keyPathsOf(
    file ?? record,
    file ? undefined : indexDirectory,
  ).find(existsSync);
  const kept = keyPath === undefined ? undefined : await readKeyFile(keyPath);
  const chain = new ChainCheck(kept && SigningKey.parse(kept.key).publicKey);
  let hasKeptEnd = !kept?.head.number;
  const counts = { printed: 0, partly: 0, oldDownloads: 0 };

  for await (const { text, number } of readLines(file ?? record, {
    maxLineBytes: MAX_LINE_BYTES,
    // A crash may have cut an entry within a character.
    replaceInvalid: true,
  })) {
    if (text.trim() === '') continue;
    const entry = parseEntry(text);
    const problem = entry ? chain.add(entry) : 'is damaged';
    if (problem) warn(`line ${number} of the record ${problem}`);
    hasKeptEnd ||= chain.head.digest === kept?.head.digest;
    if (!entry || !isWanted(entry)) continue;
    const fits = fitOf
      ? [entry.what ?? '', ...entry.voters].map(fitOf)
      : ['whole'];
    if (!fits.includes('whole')) {
      const isOldDownload = entry.action === 'export' && !entry.signature;
      if (isOldDownload) counts.oldDownloads++;
      else if (fits.includes('partly')) counts.partly++;
      if (!isOldDownload) continue;
    }
    counts.printed++;
    await (options.json ? printJson(entry) : printLine(format(entry)));
  }

  if (!hasKeptEnd)
    warn(
      `the record lacks entry ${kept?.head.number} as the site wrote it: its end was removed or changed`,
    );
  if (!kept && chain.hasSigned && file === undefined)
    warn("the record's key file is gone, so its end cannot be checked");
  if (counts.printed === 0) printNote('No entries found.');
  if (counts.oldDownloads > 0) {
    printNote(
      `Listed because they may have named the voter: ${countOf(counts.oldDownloads, 'download')} from before downloads were recorded with their voters.`,
    );
  }
  if (counts.partly > 0) {
    printNote(
      `Entries left out that match only some of the words: ${counts.partly}. The ID number alone is surest.`,
    );
  }
  if (!getCommandContext().exitCode)
    printNote(describeChain(chain, kept?.head));
}
