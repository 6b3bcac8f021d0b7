// What witnesses and the webhook have yet to accept, by their open workflows.

import { COSIGN_ID } from '../../clients/temporal/outside.ts';
import { passing, type Check, type Evidence, type Result } from './check.ts';

async function readCalls(evidence: Evidence, type: string) {
  const { calls, unchecked } = await evidence.report();
  if (unchecked.workflows) throw new Error(unchecked.workflows);
  return calls.filter((call) => call.type === type);
}

export const witnesses: Check = {
  id: 'witnesses',
  name: 'witnesses',
  reads: 'report',
  fix: "Ask the witness's operator, and send them the `verifier_key` from `checkpoint --json`",
  async run(evidence) {
    const results: Result[] = [];
    for (const call of await readCalls(evidence, 'cosignCheckpoint')) {
      const [, board, witness] = COSIGN_ID.exec(call.workflowId) ?? [];
      const found = { state: 'failing', board, witness } as const;
      if (call.hasRefusedFork) {
        results.push({
          ...found,
          detail: `${board}: ${witness} refuses a fork${call.isForkNow ? `: ${call.cause}` : ''}`,
          fix: 'The board was rewritten, or restored from a backup. Run `verify --board BOARD --checkpoint KEPT`, and tell the auditors. Before the witness is reset, see docs/auditing.md#a-restored-board',
        });
      }
      if (call.cause && !call.isForkNow) {
        const detail = `${board}: ${witness} does not cosign: ${call.cause}`;
        results.push({ ...found, status: 'warning', detail });
      }
    }
    return results.length > 0 ? results : passing('none refuses or fails');
  },
};

export const webhook: Check = {
  id: 'webhook',
  name: 'webhook',
  reads: 'report',
  fix: 'Check the receiver, ELECTORAL_LOG_WEBHOOK_URL and its token. To drop the messages, terminate their `announceIncident` workflows',
  async run(evidence) {
    const calls = await readCalls(evidence, 'announceIncident');
    const count = calls.reduce((sum, { pending }) => sum + pending, 0);
    if (count === 0) return passing('no message waits');
    const cause = calls.find((call) => call.cause)?.cause ?? 'no answer yet';
    const detail = `${count} messages are not yet accepted: ${cause}`;
    return [{ state: 'failing', status: 'warning', detail, count }];
  },
};
