import type { Restore } from '../../ledger/attestations.ts';
import { SEALS } from '../../ledger/tables.ts';
import type { PublicKey } from '../../core/statements/keys.ts';
import {
  isCheckpointSignedBy,
  type Checkpoint,
} from '../checkpoints/checkpoint.ts';
import { EMPTY_LEAF_HASH, type LeafRow } from '../checkpoints/leaf.ts';
import { MerkleTree } from '../tree/merkle-tree.ts';
import { formatRange, type Findings } from './findings.ts';
import type { IdSet } from './id-set.ts';
import type { CheckpointResult } from './report.ts';
import { RestoreCheck } from './restore-check.ts';
import type { SealCheck } from './seal-check.ts';

/** Bounds the work that a file with one huge id can cause. */
const MAX_EMPTY_LEAVES = 100_000;

type Source = CheckpointResult['source'];

const CHECKPOINT_NAMES: Record<Source, string> = {
  given: 'the given checkpoint',
  board: "the board's own checkpoint",
  proof: "the proof's checkpoint",
};

/** A checkpoint, and whether the log or the proof fits it. */
export interface Compared {
  checkpoint: Checkpoint;
  source: Source;
  matches: boolean;
}

export function nameOf({ label }: Checkpoint, source: Source): string {
  return label ? `the checkpoint in ${label}` : CHECKPOINT_NAMES[source];
}

/** Rebuilds a checkpoint's tree from the rows, in whatever order they come. */
export class CheckpointCheck {
  private readonly tree = new MerkleTree();
  private readonly sealHash: (() => Buffer | undefined) | undefined;
  private readonly restores: RestoreCheck[];

  constructor(
    private readonly checkpoint: Checkpoint,
    private readonly source: Source,
    private readonly seals?: SealCheck,
    restores: Restore[] = [],
  ) {
    this.restores = restores
      .filter(({ afterRow }) => afterRow < checkpoint.size)
      .map((restore) => new RestoreCheck(checkpoint, restore));
    this.sealHash = checkpoint.seals && seals?.watch(checkpoint.seals.id);
  }

  addRow(row: LeafRow, leafHash: Buffer): void {
    this.add(row.id, leafHash);
    for (const restore of this.restores) restore.add(row);
  }

  private add(id: number, leafHash: Buffer): void {
    if (id <= this.checkpoint.size) this.tree.add(id - 1, leafHash);
  }

  finish(
    rows: { ids: IdSet; highestId: number },
    findings: Findings,
  ): Compared {
    const { checkpoint, source } = this;
    const { size, root } = checkpoint;
    const name = nameOf(checkpoint, source);
    const isCut = rows.highestId < size;
    const matches = !isCut && root.equals(this.root(rows.ids) ?? Buffer.of());
    if (isCut) {
      findings.add(
        'truncated',
        [rows.highestId + 1, size],
        `missing from the end, yet covered by ${name}`,
      );
    } else if (!matches) {
      findings.add(
        'checkpoint-mismatch',
        null,
        `rows 1-${size} are not those that ${name} covers`,
      );
    }
    const hasSeals = this.checkSeals(name, findings);
    for (const restore of matches && hasSeals ? [] : this.restores) {
      findings.add('restored', null, restore.describe(name));
    }
    return { checkpoint, source, matches: matches && hasSeals };
  }

  private checkSeals(name: string, findings: Findings): boolean {
    const covered = this.checkpoint.seals;
    if (!covered || !this.seals) return true;
    if (this.sealHash?.()?.equals(covered.hash)) return true;
    const lastId = this.seals.head.id;
    if (lastId < covered.id) {
      const ids = formatRange([lastId + 1, covered.id]);
      const message = `missing from the end, yet covered by ${name}`;
      findings.addOwn('truncated', SEALS, ids, message);
    } else {
      const message = `not those that ${name} covers`;
      findings.addOwn('checkpoint-mismatch', SEALS, `1-${covered.id}`, message);
    }
    return false;
  }

  /** A row that was gone before it was covered must not hide the others' state. */
  private root(ids: IdSet): Buffer | undefined {
    let left = MAX_EMPTY_LEAVES;
    for (const [first, last] of ids.gaps(this.checkpoint.size)) {
      for (let id = first; id <= last && left-- > 0; id++) {
        this.add(id, EMPTY_LEAF_HASH);
      }
    }
    return this.tree.root(this.checkpoint.size);
  }
}

/** Checks the checkpoint's signature against the board's keys. */
export function toCheckpointResult(
  { checkpoint, source, matches }: Compared,
  keys: PublicKey[],
  findings: Findings,
): CheckpointResult {
  const { origin, size } = checkpoint;
  const result = { source, origin, size, matches };
  if (keys.length === 0) return { ...result, signature: 'unchecked' };
  if (keys.some((key) => isCheckpointSignedBy(checkpoint, key))) {
    return { ...result, signature: 'valid' };
  }
  findings.add(
    'checkpoint-signature',
    null,
    `${nameOf(checkpoint, source)} is not signed with the board's key: it was changed, belongs to another board, or is by a key that is not pinned`,
  );
  return { ...result, signature: 'invalid' };
}
