export { PublicKey } from '../core/statements/keys.ts';
export type { ClosingStatement } from './archive/statement.ts';
export { verifyArchive, type ArchiveReport } from './archive/verify-archive.ts';
export {
  isCheckpointSignedBy,
  parseCheckpoint,
  type Checkpoint,
} from './checkpoints/checkpoint.ts';
export {
  parseConsistencyProof,
  type ConsistencyProof,
} from './checkpoints/consistency-proof.ts';
export { parseWitnessKey, type WitnessKey } from './checkpoints/cosignature.ts';
export { parseProof, type Proof } from './checkpoints/proof.ts';
export type {
  BoardKeyUse,
  Caveat,
  CheckpointResult,
  Completeness,
  Coverage,
  Finding,
  FindingCode,
  IdRange,
  KeyChangeResult,
  SealSummary,
  WitnessResult,
  WitnessSummary,
  VerifyProgress,
  VerifyReport,
  Unchecked,
  VerifyOptions,
} from './verify/report.ts';
export { verifyBoard } from './verify/verify-board.ts';
export {
  verifyConsistency,
  type ConsistencyReport,
} from './verify/verify-consistency.ts';
export { verifyFile, verifyStream } from './verify/verify-file.ts';
export {
  verifyProof,
  type ProofReport,
  type ProvenRow,
} from './verify/verify-proof.ts';
