import { isOpen } from '../../board-index/incidents/alarm.ts';
import {
  describeDoubt,
  toIncidentRecord,
} from '../../board-index/incidents/describe.ts';
import { countOf } from '../../core/words/words.ts';
import { InputError } from '../../core/input/errors.ts';
import {
  printJson,
  printLine,
  printNote,
  reportNegativeFinding,
  printWarning,
} from '../output.ts';
import { withBoards, type SourceOptions } from '../source.ts';
import { printIncident } from './print.ts';
import { loadPipeline, sharedIndexPath, withIndex } from './with-index.ts';

interface IncidentsOptions extends SourceOptions {
  board?: string;
  open?: boolean;
  json?: boolean;
}

export async function run(options: IncidentsOptions): Promise<void> {
  const doubts: string[] = [];
  let open = 0;
  const pipeline = await loadPipeline(options);
  await withBoards(options, async (choose) => {
    const { boards, problem } = await choose();
    if (problem) doubts.push(`the list of boards is incomplete: ${problem}`);
    if (boards.length === 0) doubts.push('the ledger shows no board');
    for (const board of boards.filter(({ isErased }) => !isErased)) {
      const path = await sharedIndexPath(options, board);
      const alarm = await withIndex(board, path, pipeline, (_, found) => found);
      const doubt = describeDoubt(alarm);
      if (doubt) doubts.push(`on board ${board.name}, ${doubt}`);
      for (const incident of alarm.incidents) {
        if (isOpen(incident)) {
          open++;
          reportNegativeFinding();
        } else if (options.open) continue;
        await (options.json
          ? printJson(toIncidentRecord(board.name, incident))
          : printIncident(board.name, incident));
      }
    }
  });
  if (doubts.length > 0) {
    const message = `incidents are unknown: ${doubts.join('; ')}`;
    if (open === 0) throw new InputError(message);
    printWarning(`further ${message}`);
  }
  if (open === 0 && !(pipeline.queue && pipeline.temporal)) {
    printNote(
      'Without AMQP_ADDR and TEMPORAL_ADDRESS, events that still wait are not seen.',
    );
  }
  if (options.json) return;
  await printLine(
    open ? `${countOf(open, 'open incident')}.` : 'No open incident.',
  );
}
