import { PublicKey } from '../../core/statements/keys.ts';
import { isValidSignature, toKeyText } from './ed25519.ts';
import type { Findings } from './findings.ts';
import { IdSet } from './id-set.ts';
import { traceLineage } from './key-lineage.ts';
import {
  judgeKeyChanges,
  reportRetiredUse,
  reportStranger,
  type KeyHistory,
  type KeyUse,
} from './key-use.ts';

const MAX_SEEN_KEYS = 8;
const MAX_WAITING_BYTES = 8 * 1024 * 1024;

export interface SystemSignature {
  id: number;
  statement: Buffer;
  signature: Buffer;
  /** The sender's key, if the same signature has proved valid for it. */
  provenKey: Buffer | undefined;
}

/**
 * Checks system signatures. A message does not name the board's key, so unless
 * it is pinned it is learnt from seals, and from rows in which one key made both
 * signatures.
 */
export class BoardKeys {
  private readonly keys: KeyUse[] = [];
  private readonly isPinned: boolean;
  /** Signatures by no key seen yet. A later row may reveal theirs. */
  private readonly waiting: SystemSignature[] = [];
  private waitingBytes = 0;

  constructor(
    pinned: PublicKey[],
    private readonly findings: Findings,
    private readonly history: KeyHistory = { board: '', key_changes: [] },
  ) {
    this.isPinned = pinned.length > 0;
    for (const key of this.trace(pinned.map(({ base64 }) => base64)).keys) {
      this.remember(PublicKey.parse(key).raw);
    }
  }

  get publicKeys(): PublicKey[] {
    return this.keys.map(({ raw }) => PublicKey.fromRaw(raw));
  }

  /** False if the key cannot be the board's. */
  creditSeal(raw: Buffer, id: number): boolean {
    this.learn(raw);
    return this.find(raw)?.seals.add(id) ?? false;
  }

  async check(signatures: SystemSignature[]): Promise<void> {
    for (const { provenKey } of signatures)
      if (provenKey) this.learn(provenKey);
    for (const unmatched of await this.match(signatures)) {
      if (this.isPinned || unmatched.provenKey) this.reject(unmatched);
      else this.postpone(unmatched);
    }
  }

  async finish(sealedRows?: IdSet) {
    for (const unmatched of await this.match(this.waiting.splice(0))) {
      if (this.keys.length > 0) this.reject(unmatched);
      else this.findings.addUnchecked('system-signature', unmatched.id);
    }
    const byUse = this.keys.toSorted((a, b) => b.rows.size - a.rows.size);
    const { findings, history, isPinned } = this;
    const trusted = isPinned ? byUse : byUse.slice(0, 1);
    const lineage = this.trace(trusted.map(({ text }) => text));
    for (const use of byUse) {
      const end = lineage.accepted.find(({ old_key }) => old_key === use.text);
      if (!lineage.keys.has(use.text)) reportStranger(use, findings);
      else if (end) reportRetiredUse(use, end, sealedRows, findings);
    }
    return {
      board_keys: byUse.map(({ text, rows }) => ({
        key: text,
        pinned: isPinned,
        row_count: rows.size,
      })),
      key_changes: judgeKeyChanges(history, lineage, isPinned, findings),
    };
  }

  private trace(trusted: string[]) {
    return traceLineage(this.history.board, this.history.key_changes, trusted);
  }

  /** Credits each signature to its key, and returns those that have none. */
  private async match(all: SystemSignature[]): Promise<SystemSignature[]> {
    const signers = await Promise.all(all.map((one) => this.findSigner(one)));
    return all.filter(({ id }, index) => {
      signers[index]?.rows.add(id);
      return !signers[index];
    });
  }

  private async findSigner(system: SystemSignature) {
    if (system.provenKey) return this.find(system.provenKey);
    for (const key of this.keys) {
      if (await isValidSignature(key.raw, system.statement, system.signature)) {
        return key;
      }
    }
    return undefined;
  }

  private postpone(system: SystemSignature): void {
    this.waitingBytes += system.statement.length + system.signature.length;
    if (this.waitingBytes <= MAX_WAITING_BYTES) {
      // Copies, so that the chunks of the file that they came from are freed.
      const statement = Buffer.from(system.statement);
      const signature = Buffer.from(system.signature);
      this.waiting.push({ ...system, statement, signature });
    } else if (this.keys.length > 0) this.reject(system);
    else this.findings.addUnchecked('system-signature', system.id);
  }

  private reject({ id, provenKey }: SystemSignature): void {
    const expected = this.isPinned ? 'the pinned key' : "the other rows' key";
    this.findings.addRow(
      'system-signature',
      id,
      provenKey
        ? `the system signature is by ${toKeyText(provenKey)}, not by ${expected}`
        : `the system signature is not valid for ${expected}`,
    );
  }

  private learn(raw: Buffer): void {
    if (this.isPinned || this.keys.length === MAX_SEEN_KEYS) return;
    if (!this.find(raw)) this.remember(raw);
  }

  private remember(raw: Buffer): void {
    this.keys.push({
      raw: Buffer.from(raw),
      text: toKeyText(raw),
      rows: new IdSet(),
      seals: new IdSet(),
    });
  }

  private find(raw: Buffer) {
    return this.keys.find((key) => key.raw.equals(raw));
  }
}
