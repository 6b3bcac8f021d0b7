// Puts attempts into an index as the service would, on a clock of the test's own.

import { formatBody } from '../../core/events/body.ts';
import {
  openIndex,
  PRIVATE_INDEX,
  readPosition,
} from '../../board-index/database.ts';
import { readIncidents } from '../../board-index/incidents/alarm.ts';
import { examineStep } from '../../board-index/incidents/steps.ts';
import { storeSlice } from '../../board-index/slices.ts';
import { generateKeyText, SigningKey } from '../../core/statements/keys.ts';
import { certificateOf } from '../support/events.ts';
import { loginEntry } from '../support/rows.ts';

const VERDICT_DELAY_MS = 6_000;
const CAUSE_DELAY_MS = 9_000;

// The index checks no signature, and making them would take most of the time.
const boardKey = SigningKey.parse(generateKeyText());
const signature = boardKey.sign(Buffer.alloc(0));
boardKey.sign = () => signature;

/** Its row, and for a failure its verdict and perhaps its cause. */
export function toRecords(attempt, id) {
  const { time, voter, ca, outcome = 'logged-in', cause } = attempt;
  if (attempt.row) {
    return { row: { ...attempt.row, id, statement_timestamp: time / 1000 } };
  }
  const error = outcome === 'logged-in' ? undefined : 'access_denied';
  const isKnown = !error || outcome === 'wrong-password';
  const certificate = ca
    ? {
        ...certificateOf(`Voter ${attempt.holder ?? voter}`, ca),
        ...(attempt.subjectDn && { subjectDn: attempt.subjectDn }),
      }
    : undefined;
  const user_id = isKnown ? `id-${voter}` : null;
  const username = attempt.username ?? (isKnown ? `voter${voter}` : null);
  const [row] = loginEntry(
    id,
    {
      time: Math.floor(time / 1000),
      type: error ? 'LOGIN_ERROR' : 'LOGIN',
      body: formatBody({ error, certificate }),
      userId: user_id ?? 'null',
      username: username ?? 'unknown',
    },
    { boardKey },
  ).rows;
  const verdict = error && {
    time_ms: time,
    verdict: outcome,
    certainty: attempt.certainty ?? 'likely',
    detail: null,
    error_code: error,
    subject_dn: certificate?.subjectDn ?? null,
    issuer_cn: ca ?? null,
    user_id,
    username,
    code_id: null,
    first_event: `event-${id}`,
    second_event: null,
  };
  return {
    row: { ...row, id },
    verdict,
    cause: cause && {
      ...verdict,
      log_id: `${id}`,
      certainty: attempt.causeCertainty ?? 'certain',
      cause,
      detail: attempt.detail ?? null,
    },
  };
}

export class Feed {
  next = { rows: 0, verdicts: 0, causes: 0 };
  ids = 0;

  constructor(attempts = [], path = PRIVATE_INDEX) {
    this.database = openIndex(path);
    this.attempts = attempts;
  }

  store({ rows = [], verdicts = [], causes = [] }) {
    const numbered = (items) =>
      items.map((item) => ({ ...item, id: ++this.ids }));
    storeSlice(this.database, {
      board: 'feed',
      from: readPosition(this.database),
      cursors: [
        rows.at(-1)?.id ?? readPosition(this.database).row_id,
        '',
        0,
        '',
        0,
        '',
      ],
      rows,
      receipts: new Map(
        rows.map(({ id }) => [id, { event_id: `event-${id}` }]),
      ),
      verdicts: numbered(verdicts),
      causes: numbered(causes),
    });
  }

  /** The alarm at `now`. Verdicts and causes come some seconds after their rows. */
  at(now, watermark) {
    const take = (name, part, until) => {
      const taken = [];
      for (
        ;
        this.attempts[this.next[name]]?.time <= until && taken.length < 500;
      ) {
        const attempt = this.attempts[this.next[name]++];
        if (part !== 'row' && (attempt.outcome ?? 'logged-in') === 'logged-in')
          continue;
        const record = toRecords(attempt, this.next[name])[part];
        if (record) taken.push(record);
      }
      return taken;
    };
    for (;;) {
      const slice = {
        rows: take('rows', 'row', now),
        verdicts: take('verdicts', 'verdict', now - VERDICT_DELAY_MS),
        causes: take('causes', 'cause', now - CAUSE_DELAY_MS),
      };
      if (Object.values(slice).flat().length === 0) break;
      this.store(slice);
    }
    while (examineStep(this.database, now));
    return readIncidents(this.database, now, now, watermark);
  }
}
