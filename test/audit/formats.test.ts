import * as fc from 'fast-check';
import {
  isCheckpointSignedBy,
  parseCheckpoint,
  parseProof,
  verifyProof,
} from '../../audit/index.ts';
import { formatNote, signNote } from '../../audit/checkpoints/note.ts';
import { formatProof } from '../../audit/checkpoints/proof.ts';
import { toTimeSpan } from '../../audit/search/time.ts';
import { InputError } from '../../core/input/errors.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { boardKey, rowOfVector } from '../support/rows.ts';
import {
  checkpointOver,
  findingsOf,
  loginRow,
  loginRows,
  naiveLeaf,
  naivePath,
  otherKey,
  pinned,
} from './support.ts';

const seeded = { seed: 2026, numRuns: 300 };
const rows = loginRows(7);
const checkpoint = checkpointOver(rows);
const checkpointText = formatNote(checkpoint.note);

function proofOf(all, index) {
  const path = naivePath(index, all.map(naiveLeaf));
  const { id, message } = all[index];
  return { row: { id, message }, index, path, checkpoint: checkpointOver(all) };
}

/** `text` with a few characters replaced somewhere. */
const edited = (text) =>
  fc
    .tuple(fc.nat(text.length), fc.nat(5), fc.string({ unit: 'binary' }))
    .map(([at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut));

function unlessRefused(parse) {
  try {
    return parse();
  } catch (error) {
    expect(error).toBeInstanceOf(InputError);
    return undefined;
  }
}

describe('a checkpoint', () => {
  it('has the layout of a C2SP checkpoint', () => {
    expect(checkpointText).toMatch(
      /^electoral-log\/test\n7\n[\w+/]{43}=\n\n— electoral-log\/test [\w+/]{91}=\n$/,
    );
  });

  it('reads the same with any line ends, margins and blank lines', async () => {
    const end = fc.constantFrom('\r\n', '\r', ' \n', '\n\n', '\n\t');
    await fc.assert(
      fc.property(fc.iterator(end, { minLength: Infinity }), (ends) => {
        const text = checkpointText.replace(/^|\n/g, () => ends.next().value);
        expect(parseCheckpoint(text)).toEqual(checkpoint);
      }),
      seeded,
    );
  });

  it('is refused, unsigned or unchanged after any edit', async () => {
    await fc.assert(
      fc.property(edited(checkpointText), (text) => {
        const read = unlessRefused(() => parseCheckpoint(text));
        if (!read || !isCheckpointSignedBy(read, boardKey.publicKey)) return;
        expect(read.note.text).toBe(checkpoint.note.text);
      }),
      seeded,
    );
  });

  it("ignores a witness's signature", () => {
    const { text, signatures } = checkpoint.note;
    const witnessed = signNote(text, 'witness.example', otherKey).signatures;
    const read = parseCheckpoint(
      formatNote({ text, signatures: [...witnessed, ...signatures] }),
    );
    expect(isCheckpointSignedBy(read, boardKey.publicKey)).toBe(true);
    expect(isCheckpointSignedBy(read, otherKey.publicKey)).toBe(false);
  });

  it('names a dash that an encoding changed', () => {
    expect(() => parseCheckpoint(checkpointText.replace('—', 'ΓÇö'))).toThrow(
      /encoding that changed the dash/,
    );
  });
});

describe('a proof', () => {
  const proof = proofOf(rows, 4);

  it('reads back as it was written', () => {
    expect(parseProof(formatProof(proof))).toEqual(proof);
  });

  it('proves no other row after any edit', () =>
    fc.assert(
      fc.property(edited(formatProof(proof)), async (text) => {
        const read = unlessRefused(() => parseProof(text));
        if (!read || !(await verifyProof(read, pinned)).ok) return;
        expect(read.row).toEqual(proof.row);
      }),
      seeded,
    ));

  it('holds for every variant of both dialects', async () => {
    const all = vectors.variants.map((vector, index) => ({
      id: index + 1,
      ...rowOfVector(vector),
    }));
    for (const [index, row] of all.entries()) {
      const report = await verifyProof(proofOf(all, index), pinned);
      expect(report).toMatchObject({
        ok: true,
        unchecked: [],
        proven_row: { id: row.id, user_id: row.user_id },
      });
    }
  });

  it('fails for a changed user name, which no row signature covers', async () => {
    const row = loginRow(5, { username: 'mallory' });
    const report = await verifyProof({ ...proof, row }, pinned);
    expect(findingsOf(report)).toEqual(['checkpoint-mismatch 5']);
    expect(report.proven_row).toBeNull();
  });

  it('fails under a checkpoint that another key signed', async () => {
    const forged = { ...proof, checkpoint: checkpointOver(rows, otherKey) };
    expect(findingsOf(await verifyProof(forged))).toEqual([
      'checkpoint-signature',
    ]);
  });

  it('is held against a given checkpoint of its size', async () => {
    const fork = checkpointOver(rows.with(0, loginRow(1, { body: 'other' })));
    expect((await verifyProof(proof, { checkpoint })).ok).toBe(true);
    expect((await verifyProof(proof, { checkpoint: fork })).ok).toBe(false);
    await expect(
      verifyProof(proof, { checkpoint: checkpointOver(rows.slice(0, 6)) }),
    ).rejects.toThrow(/prove --checkpoint/);
  });
});

describe('a time to search from or to', () => {
  it('is the same second in any zone', async () => {
    const zones = fc.constantFrom(
      ['Z', 0],
      ['+01:00', 60],
      ['-0330', -210],
      ['+09', 540],
    );
    await fc.assert(
      fc.property(fc.nat(2 ** 32), zones, (seconds, [zone, minutes]) => {
        const local = new Date((seconds + minutes * 60) * 1000).toISOString();
        expect(toTimeSpan(local.replace('Z', zone), '--since')).toEqual({
          first: seconds,
          last: seconds,
        });
      }),
      seeded,
    );
  });

  it('is a whole UTC day for a date', () => {
    expect(toTimeSpan('1970-01-02', '--until')).toEqual({
      first: 86_400,
      last: 172_799,
    });
  });

  it.each([
    ['2026-03-02T09:00', /ambiguous without a time zone/],
    ['02/03/2026', /ISO 8601/],
    ['1772442007', /ISO 8601/],
    ['2026-02-30', /not a real date/],
    ['2026-13-01', /not a real date/],
    ['2026-03-02T25:00Z', /not a real date/],
    ['2026-03-02T09:00+99:00', /not a real date/],
  ])('refuses %s', (text, message) => {
    expect(() => toTimeSpan(text, '--since')).toThrow(message);
  });
});
