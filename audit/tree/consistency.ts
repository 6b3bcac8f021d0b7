// Consistency proofs: RFC 6962, section 2.1.2.
import { hashChildren } from './hashes.ts';
import { descend, type Subtree } from './inclusion.ts';

interface Tree {
  size: number;
  root: Buffer;
}

/** Walks down to the largest subtree that ends where the old tree does. */
function descendToOldEnd(oldSize: number, size: number) {
  return descend(oldSize - 1, size, ({ end }) => end <= oldSize);
}

/** The subtrees whose hashes prove that a tree extends one of `oldSize` leaves. */
export function consistencySubtrees(oldSize: number, size: number): Subtree[] {
  if (oldSize === 0) return [];
  const { reached, siblings } = descendToOldEnd(oldSize, size);
  // The verifier has the old root already.
  return reached.start === 0 ? siblings : [reached, ...siblings];
}

/** Whether `path` shows that `newer` starts with all of `older`'s leaves. */
export function isConsistent(
  older: Tree,
  newer: Tree,
  path: Buffer[],
): boolean {
  if (older.size === 0 || older.size > newer.size) return false;
  const { reached, siblings } = descendToOldEnd(older.size, newer.size);
  const [first, ...rest] = reached.start === 0 ? [older.root, ...path] : path;
  if (!first || rest.length !== siblings.length) return false;
  let [oldRoot, newRoot] = [first, first];
  rest.forEach((hash, step) => {
    if ((siblings[step]?.start ?? 0) >= older.size) {
      newRoot = hashChildren(newRoot, hash);
    } else {
      oldRoot = hashChildren(hash, oldRoot);
      newRoot = hashChildren(hash, newRoot);
    }
  });
  return oldRoot.equals(older.root) && newRoot.equals(newer.root);
}
