import { hashChildren, sha256 } from './hashes.ts';

interface Position {
  level: number;
  index: number;
}

/** The full subtrees that a tree of `size` leaves is made of, smallest first. */
function frontierPositions(size: number): Position[] {
  const positions: Position[] = [];
  for (let level = 0, count = size; count > 0; level++) {
    if (count % 2 === 1) positions.push({ level, index: count - 1 });
    count = Math.floor(count / 2);
  }
  return positions;
}

/**
 * An RFC 6962 tree that keeps only the nodes that lack their sibling. Leaves
 * may come in any order; rising or falling, they take logarithmic memory.
 */
export class MerkleTree {
  private readonly levels: Map<number, Buffer>[] = [];

  /** Goes on from the `frontier` of a tree of `size` leaves. */
  constructor(size = 0, frontier: Buffer[] = []) {
    frontierPositions(size).forEach(({ level, index }, order) => {
      const node = frontier[order];
      if (node) this.nodesAt(level).set(index, node);
    });
  }

  /** Each index may be given once. */
  add(index: number, leafHash: Buffer): void {
    let node = leafHash;
    for (let level = 0; ; level++, index = Math.floor(index / 2)) {
      const nodes = this.nodesAt(level);
      const isLeft = index % 2 === 0;
      const siblingIndex = isLeft ? index + 1 : index - 1;
      const sibling = nodes.get(siblingIndex);
      if (!sibling) return void nodes.set(index, node);
      nodes.delete(siblingIndex);
      node = isLeft ? hashChildren(node, sibling) : hashChildren(sibling, node);
    }
  }

  /** The hashes of the full subtrees, smallest first. */
  frontier(size: number): Buffer[] {
    return frontierPositions(size).flatMap(
      ({ level, index }) => this.nodesAt(level).get(index) ?? [],
    );
  }

  /** Undefined unless the tree holds exactly the first `size` leaves. */
  root(size: number): Buffer | undefined {
    if (size === 0) return sha256();
    const frontier = this.frontier(size);
    if (frontier.length < frontierPositions(size).length) return undefined;
    return frontier.reduce((right, left) => hashChildren(left, right));
  }

  private nodesAt(level: number): Map<number, Buffer> {
    return (this.levels[level] ??= new Map());
  }
}
