// What a board's own sealed records say of its gaps, recovered events and restores.

import { isRecovered } from '../../core/events/queue-message.ts';
import {
  parseAttestation,
  type Restore,
  type StoredAttestation,
} from '../../ledger/attestations.ts';
import { receiptsOf, rowIdsOf } from '../../ledger/receipts.ts';
import type { Seal } from '../../ledger/seals/record.ts';
import { countOf } from '../../core/words/words.ts';
import {
  describeGaps,
  describeLoss,
  describeSpan,
  toTime,
} from '../completeness/describe.ts';
import { withAttestation, type Standing } from '../completeness/standing.ts';
import type { Findings } from './findings.ts';
import { IdSet } from './id-set.ts';
import type { Caveat, Completeness, IdRange } from './report.ts';

export class CompletenessCheck {
  private standing: Standing = {};
  private readonly restores: Restore[] = [];
  private readonly recovered = new IdSet();

  addSeal(seal: Seal): void {
    const events = seal.workflows.flatMap((workflow) => workflow.events);
    if (!events.some(({ id }) => isRecovered(id))) return;
    for (const receipt of receiptsOf(seal)) {
      if (!isRecovered(receipt.event_id)) continue;
      for (const id of rowIdsOf(receipt)) this.recovered.add(id);
    }
  }

  add(stored: StoredAttestation): void {
    const record = parseAttestation(stored);
    if (!record) return;
    this.standing = withAttestation(this.standing, record);
    if (record.kind === 'restore') this.restores.push(record);
  }

  finish(findings: Findings, lastId: number) {
    const { compared, unchecked, accepted, wentBack, closed } = this.standing;
    if (wentBack) {
      const message = `${describeLoss(wentBack.until)}, and \`recover\` has not run`;
      findings.add('went-back', null, message);
    }
    const gaps = describeGaps(this.standing).map(({ text }) => text);
    if (accepted) {
      gaps.push(
        `an operator accepted that the log and Keycloak differ in ${countOf(accepted.count, 'event')}, ${describeSpan(accepted)}`,
      );
    }
    const completeness: Completeness = {
      compared: compared
        ? {
            since: toTime(compared.since),
            until: toTime(compared.until),
            unchecked_rows: unchecked?.count ?? 0,
          }
        : null,
      gaps,
      recovered_rows: this.recovered.ranges(),
      restores: this.restores.map(({ until, afterRow, moved }) => ({
        time: toTime(until),
        after_row: afterRow,
        stored_again: moved.map(([, id, count]): IdRange => [
          id,
          id + count - 1,
        ]),
      })),
      ...(closed && {
        closed: {
          time: toTime(closed.at),
          last_row: closed.lastRow,
          later_rows:
            lastId > closed.lastRow ? [[closed.lastRow + 1, lastId]] : [],
        },
      }),
    };
    const caveats: Caveat['code'][] = [];
    if (gaps.length > 0) caveats.push('incomplete');
    if (this.restores.length > 0) caveats.push('restored');
    return { completeness, caveats };
  }
}
