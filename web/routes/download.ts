import { ReadableStream } from 'node:stream/web';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  readPosition,
  type IndexDatabase,
} from '../../board-index/database.ts';
import type { Voter } from '../../board-index/voters.ts';
import { messageOf } from '../../core/input/errors.ts';
import { recordLookUp, type Named } from '../access/note-access.ts';
import type { OpenBoard } from '../boards.ts';
import { describeList } from '../filters.ts';
import type { Frame } from '../frame.ts';
import { Refusal } from '../http/reply.ts';

const LINES_AT_ONCE = 500;

/** It calls `onVoter` before a line that names one, with the subject that the line shows. */
type ToLines = (
  index: IndexDatabase,
  onVoter: (voter: Voter, subject: string | null) => void,
) => Iterable<string>;

/** No chunk is sent before the access record has its voters. It fails if the index is rebuilt. */
async function* inChunks(
  frame: Frame,
  { index, name: board }: OpenBoard,
  what: string,
  toLines: ToLines,
) {
  const { generation } = index.query(readPosition);
  const lines: string[] = [];
  const voters: Named[] = [];
  let isFirst = true;
  const takeChunk = async () => {
    if (isFirst || voters.length > 0) {
      await recordLookUp(frame, {
        action: 'export',
        board,
        what,
        voters: voters.splice(0),
      });
    }
    isFirst = false;
    await nextTurn();
    if (index.query(readPosition).generation !== generation) {
      throw new Error('the index was rebuilt during an export');
    }
    return Buffer.from(lines.splice(0).join(''));
  };
  const onVoter = (voter: Voter, subject: string | null) =>
    voters.push({ ...voter, subject });
  for (const line of index.query((database) => toLines(database, onVoter))) {
    if (lines.push(line) >= LINES_AT_ONCE) yield await takeChunk();
  }
  yield await takeChunk();
}

/** The first chunk is made before the answer begins, so that its failure gets an error page. */
async function toStream(
  { site, context }: Frame,
  chunks: AsyncGenerator<Buffer, void>,
) {
  const { value: first } = await chunks.next();
  async function* all() {
    try {
      if (first) yield first;
      yield* chunks;
    } catch (error) {
      site.report(`a download was cut off: ${messageOf(error)}`);
      // A browser would take a response that ends normally for the whole file.
      context.env.outgoing.destroy();
    }
  }
  return ReadableStream.from(all());
}

/** A list as CSV. While the index is behind it needs `incomplete`, and the file's name says so. */
export async function download(
  frame: Frame,
  list: string,
  filter: object,
  toLines: ToLines,
): Promise<Response> {
  const { choice, isCurrent } = frame;
  const { board } = choice;
  if (!board) throw new Refusal(404, 'error.noBoard');
  if (!isCurrent && !frame.query.has('incomplete')) {
    throw new Refusal(503, 'error.incomplete');
  }
  const what = describeList(list, filter);
  const name = isCurrent ? list : `${list}-incomplete`;
  const body = await toStream(frame, inChunks(frame, board, what, toLines));
  return frame.context.body(body as globalThis.ReadableStream, 200, {
    'content-type': 'text/csv; charset=utf-8',
    'content-disposition': `attachment; filename="${name}.csv"`,
  });
}
