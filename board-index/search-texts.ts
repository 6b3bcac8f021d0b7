// What `search` compares, for every row of the board. Its flags match any part of
// a folded text, which no index of words or of immudb's can answer. So each slice
// keeps its rows' texts in one blob, a line for each, and a search runs through those.
//
// Invariant: a row is ruled out only by a blob that passes its checksum.

import { crc32 } from 'node:zlib';
import type { RowFilter } from '../audit/search/filter.ts';
import type { Candidates, RowRange } from '../audit/search/search.ts';
import { toSearchable, type Searchable } from '../audit/search/searchable.ts';
import * as names from '../diagnosis/certificates/readable-name.ts';
import type { DecodedRow } from './add-rows.ts';
import type { IndexDatabase } from './database.ts';

/** Ranges this close are merged: reading the rows between costs less than a query. */
const MAX_GAP = 100;
const NEWLINE = 0x0a;

interface Block {
  after_row: number;
  last_row: number;
  first_time: number;
  last_time: number;
  checksum: number;
  lines: Buffer;
}

function checksumOf(block: Omit<Block, 'checksum'>): number {
  const { after_row, last_row, first_time, last_time, lines } = block;
  return crc32(
    lines,
    crc32([after_row, last_row, first_time, last_time].join()),
  );
}

export function addSearchTexts(
  database: IndexDatabase,
  afterId: number,
  rows: DecodedRow[],
): void {
  const last = rows.at(-1);
  if (!last) return;
  const times = rows.map((row) => row.statement_timestamp);
  const lines = rows.map((row) =>
    [row.id, ...toSearchable(row, names, row.summary)].join('\t'),
  );
  const block = {
    after_row: afterId,
    last_row: last.id,
    first_time: Math.min(...times),
    last_time: Math.max(...times),
    lines: Buffer.from(`${lines.join('\n')}\n`),
  };
  database
    .prepare(
      `INSERT INTO search_texts VALUES (@after_row, @last_row, @first_time,
       @last_time, @checksum, @lines)`,
    )
    .run({ ...block, checksum: checksumOf(block) });
}

/** Among the rows up to `upTo`. Those of a missing or damaged blob all count. */
export function findCandidates(
  database: IndexDatabase,
  filter: RowFilter,
  upTo: number,
): Candidates {
  const ranges: RowRange[] = [];
  const include = (after: number, last: number) => {
    const previous = ranges.at(-1);
    if (last <= after) return;
    if (previous && after - previous[1] <= MAX_GAP) previous[1] = last;
    else ranges.push([after, last]);
  };
  const { span, needle } = filter;
  const blocks = database.prepare<[number], Block>(
    'SELECT * FROM search_texts WHERE last_row <= ? ORDER BY after_row',
  );
  let covered = 0;
  for (const block of blocks.iterate(upTo)) {
    if (block.after_row < covered || block.checksum !== checksumOf(block))
      continue;
    include(covered, block.after_row);
    covered = block.last_row;
    if (block.last_time < span.first || block.first_time > span.last) continue;
    if (!needle) include(block.after_row, block.last_row);
    else for (const id of matchLines(block.lines, filter)) include(id - 1, id);
  }
  return { ranges, upTo: covered };
}

function* matchLines(lines: Buffer, filter: RowFilter): Generator<number> {
  const needle = Buffer.from(filter.needle);
  for (let at = lines.indexOf(needle); at >= 0;) {
    const end = lines.indexOf(NEWLINE, at);
    const line = lines.toString(
      'utf8',
      lines.lastIndexOf(NEWLINE, at) + 1,
      end,
    );
    const [id, ...texts] = line.split('\t');
    if (filter.matchesTexts(texts as Searchable)) yield Number(id);
    at = lines.indexOf(needle, end);
  }
}
