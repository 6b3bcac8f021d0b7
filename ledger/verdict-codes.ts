// Keycloak's `code_id` names one browser's login. A raw event has it, and so does
// its line in the log, so it tells apart attempts that agree in all else. It has a
// table of its own, because the verdicts' columns are those of format 1.

import { PAGE_SIZE } from './ledger.ts';
import { orEmpty, select, type Board } from './select.ts';
import { VERDICT_CODES } from './tables.ts';

export interface VerdictCode {
  verdict_id: number;
  code_id: string;
}

/** Takes a page of verdicts in the order of their ids. */
export async function withCodeIds<T extends { id: number }>(
  board: Board,
  verdicts: T[],
): Promise<(T & { code_id: string | null })[]> {
  if (verdicts.length === 0) return [];
  const found = await orEmpty(
    select<VerdictCode>(
      board,
      VERDICT_CODES,
      `WHERE verdict_id >= @firstid AND verdict_id <= @lastid
       ORDER BY verdict_id LIMIT ${PAGE_SIZE}`,
      { firstid: verdicts[0]?.id ?? 0, lastid: verdicts.at(-1)?.id ?? 0 },
    ),
  );
  const codes = new Map(found.map((each) => [each.verdict_id, each.code_id]));
  return verdicts.map((each) => ({
    ...each,
    code_id: codes.get(each.id) ?? null,
  }));
}
