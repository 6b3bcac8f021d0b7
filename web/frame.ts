import type { IndexProgress } from '../board-index/board-index.ts';
import {
  readAlarm,
  unreadableAlarm,
  type Alarm,
} from '../board-index/incidents/alarm.ts';
import { NOT_ASKED, type InFlight } from '../board-index/watermark.ts';
import { findElectionEventId } from '../core/events/election-event.ts';
import type { BoardChoice } from './boards.ts';
import type { MessageKey } from '../core/words/words.ts';
import type { Finding } from '../operations/checks/finding.ts';
import type { Visit } from './site.ts';

export const SECTIONS = {
  '/': 'section.overview',
  '/voters': 'section.voters',
  '/incidents': 'section.incidents',
  '/locked-out': 'section.lockedOut',
  '/log': 'section.log',
  '/diagnose': 'section.diagnose',
} as const satisfies Record<string, MessageKey>;

export type Section = keyof typeof SECTIONS;

export interface BoardStatus {
  board: string;
  alarm: Alarm;
  /** Absent if the index cannot be opened. */
  progress?: IndexProgress;
  /** The failing checks which say that this board lacks events. */
  gaps?: Finding[];
  /** What is wrong with its CAs or CRLs, or soon will be. */
  warnings?: Finding[];
}

/** What every page shows around its own content. */
export interface Frame extends Visit {
  section?: Section;
  choice: BoardChoice;
  /** For the banner: of the chosen board, or else of them all. */
  statuses: BoardStatus[];
  /** Of the chosen board. */
  alarm?: Alarm;
  /** Whether the chosen board's index has every row, and the verdicts on them. */
  isCurrent: boolean;
}

async function readInFlight({ site }: Visit): Promise<InFlight | undefined> {
  const reading = await site.inFlight.read();
  if (reading.state === 'ok') return reading.value;
  if (reading.state === 'not-configured') return undefined;
  return { at: Date.now(), unreachable: NOT_ASKED, queued: 0, groups: [] };
}

async function readStatus(
  { site }: Visit,
  board: string,
  inFlight: InFlight | undefined,
): Promise<BoardStatus> {
  try {
    const index = site.boards.indexOf(board);
    const progress = await index.refresh(inFlight);
    return { board, progress, alarm: readAlarm(index, progress) };
  } catch (error) {
    return { board, alarm: unreadableAlarm(error) };
  }
}

export async function openFrame(
  visit: Visit,
  section?: Section,
  wanted = visit.query.get('board'),
): Promise<Frame> {
  const { boards, electionNames } = visit.site;
  const [choice, inFlight, checked, authorities] = await Promise.all([
    boards.choose(wanted, visit.session?.tenants),
    readInFlight(visit),
    visit.site.messages.read(),
    visit.site.authorities.read(),
    electionNames.refresh(),
  ]);
  const watched = choice.board ? [choice.board.name] : choice.names;
  const gaps = (checked.state === 'ok' ? checked.value : []).filter(
    ({ id = '', count = 0 }) => ['gaps', 'marks'].includes(id) && count > 0,
  );
  const statuses = await Promise.all(
    watched.map(async (board) => ({
      ...(await readStatus(visit, board, inFlight)),
      gaps: gaps.filter((gap) => gap.board === board),
      warnings: (authorities.state === 'ok' ? authorities.value : []).filter(
        (each) => each.board === board && each.state === 'failing',
      ),
    })),
  );
  const { alarm, progress, gaps: own } = (choice.board && statuses[0]) ?? {};
  const isCurrent =
    alarm?.state === 'current' && progress?.isCurrent === true && !own?.length;
  return { ...visit, section, choice, statuses, alarm, isCurrent };
}

export function toBoardLabel({ site, words }: Visit, board: string): string {
  return (
    site.electionNames.of(board, words.language) ??
    words.say('boards.unnamed', { id: findElectionEventId(board) ?? board })
  );
}
