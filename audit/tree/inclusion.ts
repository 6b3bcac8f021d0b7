import { hashChildren } from './hashes.ts';

/** The leaves from `start` up to, and without, `end`. */
export interface Subtree {
  start: number;
  end: number;
}

/** Where a subtree of two leaves or more parts into its children. */
function splitPoint({ start, end }: Subtree): number {
  let width = 1;
  while (width * 2 < end - start) width *= 2;
  return start + width;
}

/**
 * Walks from the root towards the leaf at `index`, until `isFarEnough`. Returns
 * the subtree that it reached, and the siblings on the way, nearest first.
 */
export function descend(
  index: number,
  size: number,
  isFarEnough: (subtree: Subtree) => boolean,
) {
  const siblings: Subtree[] = [];
  let [start, end] = [0, size];
  while (!isFarEnough({ start, end })) {
    const middle = splitPoint({ start, end });
    if (index < middle) {
      siblings.unshift({ start: middle, end });
      end = middle;
    } else {
      siblings.unshift({ start, end: middle });
      start = middle;
    }
  }
  return { reached: { start, end }, siblings };
}

/** The subtrees whose hashes prove a leaf, nearest first (RFC 6962, 2.1.1). */
export function siblingSubtrees(index: number, size: number): Subtree[] {
  return descend(index, size, ({ start, end }) => end - start <= 1).siblings;
}

/** Whether `path` leads from the leaf at `index` to the tree's root. */
export function isIncluded(
  leafHash: Buffer,
  index: number,
  path: Buffer[],
  tree: { size: number; root: Buffer },
): boolean {
  const siblings = siblingSubtrees(index, tree.size);
  if (index >= tree.size || path.length !== siblings.length) return false;
  const root = path.reduce(
    (node, sibling, step) =>
      (siblings[step]?.start ?? 0) > index
        ? hashChildren(node, sibling)
        : hashChildren(sibling, node),
    leafHash,
  );
  return root.equals(tree.root);
}
