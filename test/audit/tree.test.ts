import * as fc from 'fast-check';
import { restoreSubtree } from '../../audit/checkpoints/stored-tree.ts';
import { hashLeaf } from '../../audit/tree/hashes.ts';
import { isIncluded, siblingSubtrees } from '../../audit/tree/inclusion.ts';
import { MerkleTree } from '../../audit/tree/merkle-tree.ts';
import { IdSet } from '../../audit/verify/id-set.ts';
import { naivePath, naiveRoot } from './support.ts';

const seeded = { seed: 6962 };
const someLeaves = (minLength) =>
  fc.array(
    fc.uint8Array({ maxLength: 8 }).map((bytes) => Buffer.from(bytes)),
    { minLength, maxLength: 70, size: 'max' },
  );

function treeOf(leaves, order = [...leaves.keys()]) {
  const tree = new MerkleTree();
  for (const index of order) tree.add(index, hashLeaf(leaves[index]));
  return tree;
}

describe('the Merkle tree', () => {
  it("has RFC 6962's root, in any order of adding", async () => {
    const shuffled = someLeaves(0).chain((leaves) =>
      fc.tuple(
        fc.constant(leaves),
        fc.shuffledSubarray([...leaves.keys()], { minLength: leaves.length }),
      ),
    );
    await fc.assert(
      fc.property(shuffled, ([leaves, order]) => {
        const root = treeOf(leaves, order).root(leaves.length);
        expect(root).toEqual(naiveRoot(leaves));
      }),
      seeded,
    );
  });

  it('has no root while a leaf is absent', async () => {
    await fc.assert(
      fc.property(someLeaves(1), fc.nat(), (leaves, pick) => {
        const order = [...leaves.keys()].toSpliced(pick % leaves.length, 1);
        expect(treeOf(leaves, order).root(leaves.length)).toBeUndefined();
      }),
      seeded,
    );
  });

  it("gives RFC 6962's root and paths from stored steps of any length", async () => {
    const step = fc.integer({ min: 1, max: 12 });
    await fc.assert(
      fc.property(someLeaves(1), step, fc.nat(), (leaves, length, pick) => {
        const hashSubtree = (subtree) => {
          const earlier = Math.floor((subtree.end - 1) / length) * length;
          const frontier = treeOf(leaves.slice(0, earlier)).frontier(earlier);
          const added = leaves.slice(earlier, earlier + length);
          const stored = {
            first_row: earlier + 1,
            frontier: Buffer.concat(frontier),
            leaves: Buffer.concat(added.map(hashLeaf)),
          };
          const size = subtree.end - subtree.start;
          return restoreSubtree(stored, subtree).root(size);
        };
        const [index, end] = [pick % leaves.length, leaves.length];
        expect(hashSubtree({ start: 0, end })).toEqual(naiveRoot(leaves));
        expect(siblingSubtrees(index, end).map(hashSubtree)).toEqual(
          naivePath(index, leaves),
        );
      }),
      seeded,
    );
  });

  it("accepts a leaf's own path, and no other leaf, place or length", async () => {
    await fc.assert(
      fc.property(someLeaves(1), fc.nat(), (some, pick) => {
        const leaves = some.map((leaf, at) => Buffer.from([at, ...leaf]));
        const index = pick % leaves.length;
        const tree = { size: leaves.length, root: naiveRoot(leaves) };
        const [leaf, path] = [
          hashLeaf(leaves[index]),
          naivePath(index, leaves),
        ];
        expect(isIncluded(leaf, index, path, tree)).toBe(true);
        expect(isIncluded(hashLeaf(leaf), index, path, tree)).toBe(false);
        expect(isIncluded(leaf, index + 1, path, tree)).toBe(false);
        expect(isIncluded(leaf, index, [...path, leaf], tree)).toBe(false);
      }),
      seeded,
    );
  });
});

describe('IdSet', () => {
  const expand = (ranges) =>
    ranges.flatMap(([first, last]) =>
      Array.from({ length: last - first + 1 }, (_, index) => first + index),
    );

  it('splits the ids into those that it holds and gaps', async () => {
    const id = fc.integer({ min: 1, max: 100 });
    await fc.assert(
      fc.property(fc.array(id, { size: 'large' }), id, (ids, upTo) => {
        const set = new IdSet();
        expect(ids.filter((each) => set.add(each))).toEqual([...new Set(ids)]);
        const has = (each) => ids.includes(each);
        expect(expand(set.ranges())).toEqual(expand([[1, 100]]).filter(has));
        expect(expand(set.gaps(upTo))).toEqual(
          expand([[1, upTo]]).filter((each) => !has(each)),
        );
      }),
      seeded,
    );
  });
});
