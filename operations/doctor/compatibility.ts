// The part of `doctor --cut-over` that proves on a deployment's own rows that this
// service would have stored the same bytes as Windmill. It only reads.

import { Catalogue, loadedBoards } from '../../clients/catalogue.ts';
import { SequentLookups } from '../../clients/sequent/index.ts';
import { isBoardOfEvent } from '../../core/events/election-event.ts';
import { toSafeLine } from '../../core/input/terminal.ts';
import { DecodeError } from '../../core/statements/borsh.ts';
import { tryDecodeMessage } from '../../core/statements/decode.ts';
import { DIALECTS, USER_EVENT_KIND } from '../../core/statements/dialects.ts';
import { isDirectEventType } from '../../core/statements/direct-writes.ts';
import type { StoredRow } from '../../core/statements/row.ts';
import {
  signsWithUserKey,
  type RowContext,
} from '../../core/statements/user-event.ts';
import { countOf } from '../../core/words/words.ts';
import { readKeyChanges } from '../../ledger/key-changes.ts';
import { openLedger } from '../../ledger/open.ts';
import { findRows } from '../../ledger/rows.ts';
import type { Board } from '../../ledger/select.ts';
import type { WorkerSettings } from '../../settings/service.ts';
import { findAddress } from '../board-address.ts';
import {
  attempt,
  failed,
  ok,
  warning,
  type Finding,
} from '../checks/finding.ts';
import {
  findInternalDifference,
  findRowDifference,
  rebuildEventRows,
  type RowDifference,
} from './row-difference.ts';
import { sampleSequentRows } from './row-sample.ts';

const CHECK_NAME = "Windmill's rows";
const BOARD_TIMEOUT_MS = 60_000;
const ACCESS_FIX =
  "Fix what `doctor` reports of the ledger and the board's key";
const KEY_FIELDS = ['sender_pk', 'system_signature'];
const KEY_FIX =
  "Use the board's own key: check SECRETS_BACKEND, its master secret and ELECTORAL_LOG_KEY_FILE. Dialect 9.2 signs with the user's key, and the others do not";
const DIALECT_FIX =
  'Set ELECTORAL_LOG_DIALECT and ELECTORAL_LOG_DESCRIPTIONS for your Sequent release: see docs/replacing-windmill.md. If no setting passes, do not cut over';

/** What the check of one row established. */
type RowResult =
  | { outcome: 'rebuilt' | 'copied' | 'unknown-body' | 'historical' }
  | ({ outcome: 'different'; row: StoredRow } & RowDifference);

interface BoardContext {
  board: Board;
  /** Returns what the `write` activity would look up for `row`. */
  getRowContext: (row: StoredRow) => RowContext;
  /** The rows up to this id are signed with a key that has been replaced. */
  lastRowOfOldKey: number;
  isUpgraded: boolean;
}

/** Checks a sample of the rows on each board, or only on `boardName`. */
export async function checkCompatibility(
  slug: string,
  settings: WorkerSettings,
  boardName?: string,
): Promise<Finding[]> {
  await using lookups = new SequentLookups(slug, settings.lookups);
  using ledger = await openLedger(settings.ledger);
  try {
    const boards = boardName
      ? [{ ledger, name: boardName }]
      : loadedBoards(await new Catalogue(ledger, lookups).list());
    const findings: Finding[] = [];
    for (const board of boards) {
      const name = `${board.name}: ${CHECK_NAME}`;
      const check = () => checkBoard(name, board, settings, lookups);
      findings.push(await attempt(name, ACCESS_FIX, check, BOARD_TIMEOUT_MS));
    }
    return findings.length > 0
      ? findings
      : [toUnproven(CHECK_NAME, 'there is no board')];
  } catch (error) {
    return [{ ...failed(CHECK_NAME, error, ACCESS_FIX), state: 'unchecked' }];
  }
}

function toUnproven(name: string, detail: string): Finding {
  const fix =
    'Log in to an election event once while Windmill runs, and check again';
  return { ...warning(name, detail, fix), state: 'unchecked' };
}

async function checkBoard(
  name: string,
  board: Board,
  settings: WorkerSettings,
  lookups: SequentLookups,
): Promise<Finding> {
  const rows = await sampleSequentRows(board);
  if (rows.length === 0) {
    return toUnproven(name, 'the sample has no row that Sequent wrote');
  }
  const context = await loadBoardContext(board, rows, settings, lookups);
  const results: RowResult[] = [];
  for (const row of rows) results.push(await checkRow(row, context));
  return toFinding(name, rows, results);
}

async function loadBoardContext(
  board: Board,
  rows: StoredRow[],
  { wording, upgradedBoards }: WorkerSettings,
  lookups: SequentLookups,
): Promise<BoardContext> {
  const address = await findAddress(lookups, board);
  const boardKey = await lookups.boardKey(board.name);
  if (!boardKey)
    throw new Error(`Sequent's secrets hold no key for this board`);
  const isUpgraded = upgradedBoards.includes(board.name);
  const userIds = rows.flatMap(({ user_id }) => user_id ?? []);
  const userKeys = await lookups.userKeys(
    address,
    isUpgraded || signsWithUserKey(wording.dialect) ? userIds : [],
  );
  return {
    board,
    getRowContext: (row) => ({
      ...wording,
      electionEventId: address.electionEventId,
      // A voter's area may have changed since.
      areaId: row.area_id,
      boardKey,
      userKey: userKeys.get(row.user_id ?? ''),
    }),
    lastRowOfOldKey: (await readKeyChanges(board)).at(-1)?.last_row ?? 0,
    isUpgraded,
  };
}

async function checkRow(
  row: StoredRow,
  { board, getRowContext, lastRowOfOldKey, isUpgraded }: BoardContext,
): Promise<RowResult> {
  const context = getRowContext(row);
  const message = tryDecodeMessage(row.message, row.statement_kind);
  const known =
    message instanceof DecodeError || !message.known ? undefined : message;
  // An import copies another election event's rows, with their own key and dialect.
  const isCurrent =
    known !== undefined &&
    isBoardOfEvent(board.name, known.head.event) &&
    row.id > lastRowOfOldKey;
  const isKeycloakRow =
    row.statement_kind === USER_EVENT_KIND &&
    !isDirectEventType(known?.fields[1]);

  if (isCurrent && isKeycloakRow) {
    const different = await compareKeycloakRow(board, row, context);
    if (!different) return { outcome: 'rebuilt' };
    for (const dialect of isUpgraded ? DIALECTS : []) {
      if (!(await compareKeycloakRow(board, row, { ...context, dialect }))) {
        return { outcome: 'historical' };
      }
    }
    return different;
  }
  const difference = findInternalDifference(row, context);
  if (difference) return { outcome: 'different', row, ...difference };
  const { publicKey } = context.boardKey;
  if (isCurrent && !publicKey.verify(known.statement, known.systemSignature)) {
    const detail = `it is not by this service's key, ${publicKey.base64}`;
    return { outcome: 'different', row, field: 'system_signature', detail };
  }
  if (known) return { outcome: isKeycloakRow ? 'historical' : 'copied' };
  if (!isKeycloakRow) return { outcome: 'unknown-body' };
  const detail = 'its body is unknown, so this service writes other bytes';
  return { outcome: 'different', row, field: 'statement.body', detail };
}

/** Compares `row`, and for a communication also the row before it, with their rebuilt forms. */
async function compareKeycloakRow(
  board: Board,
  row: StoredRow,
  context: RowContext,
): Promise<RowResult | undefined> {
  const isCommunication = rebuildEventRows(row, row, context).length > 1;
  const previous = isCommunication ? await findRows(board, [row.id - 1]) : [];
  for (const stored of [row, ...previous]) {
    // Each row has its own reading of the clock.
    const rebuilt = rebuildEventRows(row, stored, context).at(
      stored === row ? -1 : 0,
    );
    const difference = rebuilt && findRowDifference(stored, rebuilt);
    if (difference) return { outcome: 'different', row: stored, ...difference };
  }
  return undefined;
}

function listKinds(rows: StoredRow[]): string {
  const kinds = new Set(rows.map((row) => toSafeLine(row.statement_kind)));
  return [...kinds].sort().join(', ');
}

function toFinding(
  name: string,
  rows: StoredRow[],
  results: RowResult[],
): Finding {
  const getRows = (outcome: RowResult['outcome']) =>
    rows.filter((_, index) => results[index]?.outcome === outcome);
  const kinds = `Kinds seen: ${listKinds(rows)}`;
  const different = results.find((result) => result.outcome === 'different');
  if (different) {
    const { row, field, detail } = different;
    return failed(
      name,
      `${getRows('different').length} of ${rows.length} sampled rows differ. Row ${row.id} (${listKinds([row])}) first differs in ${field}: ${detail}. ${kinds}`,
      KEY_FIELDS.includes(field) ? KEY_FIX : DIALECT_FIX,
    );
  }
  const [rebuilt, unknown] = [getRows('rebuilt'), getRows('unknown-body')];
  const historicalCount = getRows('historical').length;
  const counts = [
    `${countOf(rebuilt.length, 'Keycloak row')} rebuilt byte for byte`,
    `${countOf(getRows('copied').length + unknown.length, 'other row')} passed through unchanged`,
    historicalCount > 0 &&
      `${historicalCount} from before an import, an upgrade or a key change not rebuilt`,
  ];
  const detail = `${counts.filter(Boolean).join(', ')}. ${kinds}`;
  if (unknown.length > 0) {
    return warning(
      name,
      `${detail}. Unknown bodies: ${listKinds(unknown)}`,
      'Such rows are stored unchanged, but `search` and the help desk show them as unknown. Look for a later release of this service',
    );
  }
  return rebuilt.length > 0 ? ok(name, detail) : toUnproven(name, detail);
}
