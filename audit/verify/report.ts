import type { PublicKey } from '../../core/statements/keys.ts';
import type { Checkpoint } from '../checkpoints/checkpoint.ts';
import type { WitnessKey } from '../checkpoints/cosignature.ts';

/** The first and the last id of a run of rows. */
export type IdRange = [first: number, last: number];

/** What is wrong. docs/auditing.md explains each code. */
export type FindingCode =
  | 'undecodable'
  | 'sender-signature'
  | 'system-signature'
  | 'second-board-key'
  | 'column-mismatch'
  | 'duplicate-id'
  | 'out-of-order'
  | 'missing'
  | 'revised'
  | 'deleted'
  | 'receipt-without-row'
  | 'checkpoint-signature'
  | 'checkpoint-mismatch'
  | 'truncated'
  | 'unsealed'
  | 'seal-mismatch'
  | 'seal-signature'
  | 'seal-chain'
  | 'key-change'
  | 'retired-key'
  | 'witness-signature'
  | 'witness-quorum'
  | 'went-back'
  | 'restored'
  | 'archive-statement'
  | 'archive-file'
  | 'unchecked';

/** One sign that the log is not what was written. */
export interface Finding {
  code: FindingCode;
  /** Null where no row can be named. */
  rows: IdRange | null;
  message: string;
  /** Set if it is about one of our tables. The message names the records. */
  table?: string;
}

/** Something that could not be checked. It is no sign of tampering. */
export interface Unchecked {
  /** `unknown-message` does not occur: such a row is a finding. */
  code: 'system-signature' | 'unknown-body' | 'unknown-message';
  count: number;
  /** The first runs of those rows. */
  rows: IdRange[];
  message: string;
}

/** A key that made system signatures. */
export interface BoardKeyUse {
  /** Base64, as Sequent stores it. */
  key: string;
  /** False if it was only read from the rows, where a forger can put any key. */
  pinned: boolean;
  row_count: number;
}

/** How the rows compare with one checkpoint. */
export interface CheckpointResult {
  /** Only a `given` one shows more than that the board agrees with itself. */
  source: 'given' | 'board' | 'proof';
  origin: string;
  size: number;
  matches: boolean;
  /** `unchecked` if no board key is known. */
  signature: 'valid' | 'invalid' | 'unchecked';
}

/** A check of the whole log that could not be made. `strict` fails on it. */
export interface Caveat {
  code:
    | 'unpinned-key'
    | 'seals-not-carried'
    | 'no-seals'
    | 'before-first-seal'
    | 'checkpoint-not-kept'
    | 'incomplete'
    | 'restored'
    | 'closed-anyway'
    | 'private-part';
  message: string;
}

/** What the rows stand on. The first three add up to all rows. */
export interface Coverage {
  sealed: number;
  /** These have only Sequent's signatures, which leave out the voter. */
  signed_only: number;
  unchecked: number;
  /** The rows without a seal in the ranges of `acceptUnsealed`. */
  accepted: number;
}

export interface SealSummary {
  board: string;
  count: number;
  /** When the first seal was made, in ISO 8601. */
  first_time: string | null;
  /** The first seal fixed the rows up to this id. */
  earlier_rows: number;
  accepted: IdRange[];
}

export interface KeyChangeResult {
  old_key: string;
  new_key: string;
  after_row: number;
  /** False if the old key was lost, and did not sign the change. */
  vouched: boolean;
}

export interface WitnessResult {
  name: string;
  /** It cosigned the rows up to this id; 0 for none. */
  size: number;
  /** When, by its own clock, in ISO 8601. */
  time: string | null;
}

export interface WitnessSummary {
  quorum: number;
  /** A quorum cosigned the rows up to this id. */
  size: number;
  witnesses: WitnessResult[];
}

/** What the log's own sealed records say. Times are in ISO 8601. */
export interface Completeness {
  /** Null unless the service has compared it with Keycloak's stored events. */
  compared: { since: string; until: string; unchecked_rows: number } | null;
  /** Each known difference from Keycloak, in words. */
  gaps: string[];
  /** Added later, from Keycloak's stored events. */
  recovered_rows: IdRange[];
  restores: { time: string; after_row: number; stored_again: IdRange[] }[];
  /** Its latest close, if it has one. */
  closed?: { time: string; last_row: number; later_rows: IdRange[] };
}

/** The result of a verification, as `verify --json` prints it. */
export interface VerifyReport {
  /** Nothing was found. `coverage` and `caveats` say how much that means. */
  ok: boolean;
  row_count: number;
  finding_count: number;
  /** The first 1,000. */
  findings: Finding[];
  /** The rows that any finding names, missing ones aside. */
  bad_rows: IdRange[];
  unchecked: Unchecked[];
  board_keys: BoardKeyUse[];
  /** The first 10 other keys that signed rows as their sender. */
  sender_keys: string[];
  checkpoints: CheckpointResult[];
  coverage: Coverage;
  /** Null for a file that carries none. */
  seals: SealSummary | null;
  key_changes: KeyChangeResult[];
  /** Null unless witnesses were given. */
  witnessed: WitnessSummary | null;
  caveats: Caveat[];
  /** Absent for a file that carries no seals. */
  completeness?: Completeness;
}

/** How far a verification is: rows of a board, or bytes of a file. */
export interface VerifyProgress {
  done: number;
  /** Undefined for a stream. */
  total: number | undefined;
}

export interface VerifyOptions {
  /** The board's key, from a source that you trust. Several after an import. */
  publicKeys?: PublicKey[];
  /** A checkpoint that was kept away from the board. */
  checkpoint?: Checkpoint;
  /** More of them. Each is checked. */
  checkpoints?: Checkpoint[];
  /** Those whose cosignatures count, from `parseWitnessKey`. */
  witnesses?: WitnessKey[];
  /** How many of them must have cosigned. Default: all. */
  quorum?: number;
  /** Rows that may lack a seal, such as Windmill's during a rollback. */
  acceptUnsealed?: IdRange[];
  /** Makes a finding of each caveat, and of each kind of unchecked row. */
  strict?: boolean;
  /** Hears of every finding, also past the report's 1,000. */
  onFinding?: (finding: Finding) => void;
  onProgress?: (progress: VerifyProgress) => void;
}
