// Turns what the checks saw into the report, which must claim no more than that.

import type { PublicKey } from '../../core/statements/keys.ts';
import { toCheckpointResult, type Compared } from './checkpoint-check.ts';
import type { Findings } from './findings.ts';
import type { IdSet } from './id-set.ts';
import type {
  Caveat,
  SealSummary,
  VerifyOptions,
  VerifyReport,
} from './report.ts';
import { checkWitnesses, requireQuorum } from './witness-check.ts';

const CAVEATS: Record<Caveat['code'], string> = {
  'unpinned-key':
    "whose key it is, because none is pinned. Anyone can sign a log with a key of their own: give the board's with --public-key",
  'seals-not-carried':
    'seals and verdicts, because this file holds none. A row that was copied under another name would not show: verify the board, or `export --seals`',
  'no-seals':
    'who wrote the rows and verdicts, because the board has no seals. Either this release never wrote to it, or they were removed',
  'before-first-seal':
    'who wrote the Keycloak rows before the first seal, which only shows that they have not changed since',
  'checkpoint-not-kept':
    'that the proof starts from the checkpoint that you kept: give yours with --checkpoint',
  incomplete:
    'the events in which the log is known to differ from Keycloak. `compare` lists them',
  restored:
    'what the board held before it was restored, which only a checkpoint that was kept from then can show',
  'closed-anyway': 'what the statement names as open at the close',
  'private-part':
    'that the rows say what is counted, and the report, because the public part only binds the signer to them',
};

export const toCaveats = (codes: Caveat['code'][]): Caveat[] =>
  codes.map((code) => ({ code, message: CAVEATS[code] }));

/** With `strict`, whatever was not checked is a finding. */
export function failUnchecked(
  unchecked: { message: string }[],
  findings: Findings,
): void {
  for (const { message } of unchecked) {
    findings.add('unchecked', null, `strict, and not checked: ${message}`);
  }
}

export interface Evidence {
  findings: Findings;
  rows: Pick<
    VerifyReport,
    'row_count' | 'board_keys' | 'sender_keys' | 'key_changes'
  >;
  /** The keys that may have signed a checkpoint. */
  keys: PublicKey[];
  compared: Compared[];
  caveats: readonly Caveat['code'][];
  seals?: { summary: SealSummary; sealedRows: IdSet; acceptedRows: number };
}

export function conclude(
  { findings, rows, keys, compared, seals, ...evidence }: Evidence,
  options: VerifyOptions,
): VerifyReport {
  const checkpoints = compared.map((one) =>
    toCheckpointResult(one, keys, findings),
  );
  const witnessed = checkWitnesses(compared, options, findings);
  // A log's tail may be too new for the witnesses. A proof is about its end.
  const needed = compared.findLast(({ source }) => source === 'proof');
  if (witnessed) {
    requireQuorum(witnessed, needed?.checkpoint.size ?? 1, findings);
  }

  const codes: Caveat['code'][] = [...evidence.caveats];
  if (!options.publicKeys?.length) codes.unshift('unpinned-key');
  const caveats = toCaveats(codes);
  if (options.strict) {
    failUnchecked([...caveats, ...findings.summarize().unchecked], findings);
  }
  const sealed = seals?.sealedRows.size ?? 0;
  const unchecked = findings.countUncheckedRows(seals?.sealedRows);
  return {
    ...findings.summarize(),
    ...rows,
    checkpoints,
    coverage: {
      sealed,
      signed_only: rows.row_count - sealed - unchecked,
      unchecked,
      accepted: seals?.acceptedRows ?? 0,
    },
    seals: seals?.summary ?? null,
    witnessed,
    caveats,
  };
}
