import type { StoredVerdict } from '../ledger/verdicts.ts';

export type CodedVerdict = StoredVerdict & { code_id: string | null };

/** They narrow a search to the records that can fit. The join itself decides. */
export interface SearchKeys {
  subject_hash: number;
  name_key: string | null;
}

/** A row of `failures` that has a verdict. */
export interface IndexedFailure extends CodedVerdict, SearchKeys {
  /** The row of its first event, once that is written. */
  row_id: number | null;
  identity_id: number | null;
  voter_id: number | null;
  outcome: string;
  is_certain: number;
  cause: string | null;
  cause_id: number | null;
}
