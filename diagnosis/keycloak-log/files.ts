import { fileLabel, streamBytes } from '../../core/input/files.ts';
import { gunzipIfPacked } from '../../core/input/gzip.ts';
import { splitLineBatches } from '../../core/input/lines.ts';
import { decodeChunks } from '../../core/input/text.ts';

/** The bytes of a file that may be gzipped, or of standard input for `-`. */
export function streamUnpacked(path: string): AsyncGenerator<Buffer> {
  return gunzipIfPacked(streamBytes(path), fileLabel(path));
}

/** After `copytruncate`, Keycloak writes on at its old offset, behind a run of NULs. */
export function startsWithHole(head: Buffer): boolean {
  return head.length >= 4 && head.readUInt32BE() === 0;
}

/** Removes the NULs that start a line, which would otherwise count against its length. */
async function* withoutHoles(texts: AsyncIterable<string>) {
  let lastCharacter = '\n';
  for await (let text of texts) {
    if (text.includes('\0')) {
      text = (lastCharacter + text).replace(/\n\0+/g, '\n').slice(1);
    }
    lastCharacter = text.at(-1) ?? lastCharacter;
    yield text;
  }
}

/**
 * Streams the lines of a log, in batches. A collector may cut a line within a
 * character, so invalid bytes are replaced, and `warn` is told once.
 */
export async function* readLogLines(
  path: string,
  chunks: AsyncIterable<Buffer> | Buffer[] = streamUnpacked(path),
  warn?: (text: string) => void,
): AsyncGenerator<string[]> {
  const label = fileLabel(path);
  const texts = withoutHoles(decodeChunks(chunks, { replaceInvalid: true }));
  for await (const lines of splitLineBatches(texts, label, {
    longLines: 'cut',
  })) {
    if (warn && lines.some((line) => line.includes('\ufffd'))) {
      warn(
        `${label} has letters that are not UTF-8, and are shown as \ufffd: save it as UTF-8`,
      );
      warn = undefined;
    }
    yield lines;
  }
}
