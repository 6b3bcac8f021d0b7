import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { toBoardName } from '../../core/events/election-event.ts';
import { CODEC_TOKEN } from './interface.ts';

const ENV_SLUG = 'released';
const ids = {
  tenantId: '0f000000-0000-4000-8000-000000000001',
  electionEventId: '0f000000-0000-4000-8000-000000000002',
};
export const savedBoard = { ...ids, name: toBoardName(ENV_SLUG, ids) };

/** The settings under which a release filled the board, for one in `directory`. */
export const savedBoardEnv = (directory) => ({
  ENV_SLUG,
  ELECTORAL_LOG_LEDGER: 'sqlite',
  ELECTORAL_LOG_SQLITE_DIR: directory,
  ELECTORAL_LOG_WEB_INDEX_DIR: directory,
  ELECTORAL_LOG_CHECKPOINT_SECONDS: '1',
  ELECTORAL_LOG_CODEC_TOKEN: CODEC_TOKEN,
});

/** Where a build keeps each saved file, under `savedBoardEnv`. */
export const placesOf = ({ format }) => ({
  'board.db': `${savedBoard.name}.sqlite`,
  ...(format >= 2 && {
    'index.db': `${savedBoard.name}.index`,
    'access-record.jsonl': 'access-record.jsonl',
  }),
  ...(format >= 3 && { 'access-record.jsonl.key': 'access-record.jsonl.key' }),
});

/** Even reading makes files beside a SQLite database, so tests use a copy. */
export function copySavedBoard(release, directory) {
  for (const [saved, place] of Object.entries(placesOf(release))) {
    cpSync(release.path(saved), join(directory, place));
  }
  return savedBoardEnv(directory);
}

/** What a release printed of the board, and the command that printed it. */
export const printoutsOf = ({ format }) =>
  Object.entries({
    'export.csv': 'export',
    'export.jsonl': 'export --json',
    'checkpoint.txt': 'checkpoint',
    'proof.txt': 'prove --row 2',
    ...(format >= 2 && { 'sealed-export.jsonl': 'export --seals' }),
  }).map(([file, command]) => [
    file,
    [...command.split(' '), '--board', savedBoard.name],
  ]);
