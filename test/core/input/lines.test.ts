import * as fc from 'fast-check';
import iconv from 'iconv-lite';
import { readLines, splitLines } from '../../../core/input/lines.ts';
import { scratchDirectory } from '../../support/cli.ts';

const directory = scratchDirectory();

async function textsOf(lines) {
  const texts = [];
  for await (const { text } of lines) texts.push(text);
  return texts;
}

function* inChunks(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) {
    yield bytes.subarray(at, at + size);
  }
}

describe('splitLines', () => {
  it('gives the same lines for any encoding, line end and chunk size', () =>
    fc.assert(
      fc.property(
        fc.array(fc.string({ unit: fc.constantFrom(...'a ñ€Ċ𠮷') })),
        fc.constantFrom('utf8', 'utf16le', 'utf16be'),
        fc.boolean(),
        fc.constantFrom('\n', '\r\n', '\r'),
        fc.integer({ min: 1, max: 9 }),
        async (middle, encoding, addBOM, end, size) => {
          const lines = ['first', ...middle, 'last'];
          const bytes = iconv.encode(lines.join(end), encoding, {
            addBOM: addBOM || encoding !== 'utf8',
          });
          const read = splitLines(inChunks(bytes, size), 'the text');
          expect(await textsOf(read)).toEqual(lines);
        },
      ),
      { seed: 1, numRuns: 500 },
    ));

  it('names text that is not UTF-8, unless told to replace its invalid bytes', async () => {
    const chunks = [Buffer.from('Peña\n'), iconv.encode('Peña €\n', 'cp1252')];
    await expect(textsOf(splitLines(chunks, 'x'))).rejects.toThrow(
      'x is not UTF-8 text: save it as UTF-8',
    );
    const replaced = splitLines(chunks, 'x', { replaceInvalid: true });
    expect(await textsOf(replaced)).toEqual(['Peña', 'Pe\ufffda \ufffd']);
  });

  it('refuses an endless line without reading on', async () => {
    function* endless() {
      yield Buffer.from('short\n');
      for (;;) yield Buffer.from('xxxx');
    }
    const lines = splitLines(endless(), 'the log', { maxLineBytes: 10 });
    await expect(textsOf(lines)).rejects.toThrow(
      'line 2 of the log is longer than the limit of 10 bytes',
    );
  });

  it('keeps the start of a long line when asked to', async () => {
    const chunks = inChunks(Buffer.from('abcdefghij\nk'), 3);
    const options = { maxLineBytes: 4, longLines: 'cut' };
    expect(await textsOf(splitLines(chunks, 'x', options))).toEqual([
      'abcd',
      'k',
    ]);
  });
});

describe('readLines', () => {
  it('counts blank lines', async () => {
    const lines = [];
    for await (const line of readLines(directory.write('a', 'a\n\nb\n'))) {
      lines.push(line);
    }
    expect(lines.at(-1)).toEqual({ number: 3, text: 'b' });
  });

  it.each(['', '\ufeff'])('finds no line in an empty file', async (text) => {
    expect(await textsOf(readLines(directory.write('empty', text)))).toEqual(
      [],
    );
  });

  it('names a missing file', () =>
    expect(textsOf(readLines('missing.log'))).rejects.toThrow(
      'cannot read missing.log: no such file',
    ));
});
