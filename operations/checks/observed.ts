// What only a running worker can see. Each adds it to the reconciliation's report.

import { passing, type Check } from './check.ts';

/** The check for the observations of this name. Without a worker it says nothing. */
export function observed(
  name: string,
  status: 'warning' | 'failed',
  fix: string,
): Check {
  const run: Check['run'] = async ({ report }) => {
    const { observations } = await report();
    // By their text, since several workers may see the same.
    const found = new Map(
      observations
        .filter(({ check, state }) => check === name && state !== 'ok')
        .map((each) => [`${each.board} ${each.detail}`, each]),
    );
    if (found.size === 0) return observations.length > 0 ? passing('none') : [];
    return [...found.values()].map(({ state, board, detail }) => ({
      state,
      status: state === 'failing' ? status : 'warning',
      board,
      detail: board ? `${board}: ${detail}` : detail,
    }));
  };
  return { id: name.replace(' ', '_'), name, reads: 'workers', fix, run };
}

const doubts = observed(
  'incident search',
  'failed',
  "Read the worker's log. Check the ledger, and the disk and rights of ELECTORAL_LOG_WEB_INDEX_DIR",
);

/** Whether the workers can tell that there is an incident. */
export const alarm: Check = {
  ...doubts,
  async run(evidence) {
    const { observations } = await evidence.report();
    if (!observations.some(({ check }) => check === doubts.name)) {
      const detail = 'no worker looks for incidents';
      const fix = 'Start a worker, with ELECTORAL_LOG_INCIDENTS=on';
      return [{ state: 'unchecked', status: 'warning', detail, fix }];
    }
    const results = await doubts.run(evidence);
    return results[0]?.state === 'ok'
      ? passing('every index is current')
      : results;
  },
};
