import * as fc from 'fast-check';
import { InputError } from '../../../core/input/errors.ts';
import { parseJsonValues } from '../../../core/input/json-values.ts';

const valuesOf = (text) =>
  [...parseJsonValues(text, 'the file')].map(({ value }) => value);

it('reads documents that follow one another, however they are indented', async () => {
  const document = fc.array(
    fc.jsonValue({ maxDepth: 4, stringUnit: 'binary' }),
  );
  await fc.assert(
    fc.property(
      fc.array(document),
      fc.constantFrom('', '\n', '\r\n\r\n'),
      fc.nat(2),
      (documents, separator, indent) => {
        const texts = documents.map((each) =>
          JSON.stringify(each, null, indent),
        );
        expect(valuesOf(texts.join(separator))).toEqual(
          texts.map((text) => JSON.parse(text)),
        );
      },
    ),
    { seed: 1 },
  );
});

it('fails on other text with an InputError only', async () => {
  const unit = fc.constantFrom(...'[]{}",:\\ \n1a');
  await fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      try {
        valuesOf(text);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
    }),
    { seed: 2, numRuns: 2000 },
  );
});

it.each([
  ['{}\n\n{"a":}', 'line 3 of the file is not valid JSON'],
  ['{}\n{"a":1', 'line 2 of the file starts JSON that is not closed'],
  ['['.repeat(1e6), 'nested deeper than the limit of 32'],
])('names the problem (%#)', (text, problem) => {
  expect(() => valuesOf(text)).toThrow(problem);
});
