import { access } from 'node:fs/promises';
import { indexPath, openExistingIndex } from '../../board-index/database.ts';
import { tenantOf } from '../../core/events/election-event.ts';
import { TENANTS_CLAIM } from '../../settings/sources.ts';
import { codeOf } from '../../core/input/errors.ts';
import { Catalogue, type ListedBoard } from '../../clients/catalogue.ts';
import { otherDialect } from '../../ledger/board-writer.ts';
import type { Ledger } from '../../ledger/ledger.ts';
import { openLedger } from '../../ledger/open.ts';
import { newestDialect } from '../../ledger/rows.ts';
import { select, type Board } from '../../ledger/select.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { DecodeError } from '../../core/statements/borsh.ts';
import { tryDecodeMessage } from '../../core/statements/decode.ts';
import type { StoredRow } from '../../core/statements/row.ts';
import type { SequentLookups } from '../../clients/sequent/index.ts';
import type { WorkerSettings } from '../../settings/service.ts';
import { requiredDialect } from '../../clients/board-writers.ts';
import {
  describeEvidence,
  readDialectEvidence,
  SET_DIALECT,
} from '../../clients/dialect-guard.ts';
import { seesEveryBoard } from '../../settings/connections.ts';
import { attempt, failed, warning, type Finding } from '../checks/finding.ts';

export async function checkLedger(
  settings: WorkerSettings,
  lookups: SequentLookups,
  only: string | undefined,
): Promise<Finding[]> {
  using ledger = await openLedger(settings.ledger);
  const catalogue = new Catalogue(ledger, lookups);
  let boards: ListedBoard[] = [];
  let tenants = 0;
  const connected = await attempt(
    `ledger (${ledger.kind})`,
    'Check IMMUDB_SERVER_URL, IMMUDB_USER, IMMUDB_PASSWORD, and IMMUDB_CA_PATH for https://',
    async () => {
      await ledger.ping();
      const listing = await catalogue.list();
      ({ boards } = listing);
      tenants = new Set(boards.flatMap((each) => tenantOf(each) ?? [])).size;
      if (only !== undefined) {
        boards = [
          boards.find(({ name }) => name === only) ?? {
            ledger,
            name: only,
            state: 'live',
          },
        ];
        return 'connected; boards to check: 1';
      }
      const isOther = (name: string) =>
        name !== 'defaultdb' &&
        !catalogue.isOurs(name) &&
        !boards.some((board) => board.name === name);
      const others = (await ledger.listDatabases()).filter(isOther).length;
      return [
        `connected; boards to check: ${boards.length}`,
        listing.problem && `the list may lack some: ${listing.problem}`,
        others > 0 && `databases outside ENV_SLUG, not checked: ${others}`,
        !lookups.hasura &&
          !seesEveryBoard(settings.ledger) &&
          'immudb hides the boards that were not granted to this user',
      ]
        .filter(Boolean)
        .join('; ');
    },
  );
  const findings = [connected];
  if (connected.status === 'failed') boards = [];
  else if (!settings.dialectIsSet) {
    findings.push(await checkDefaultDialect(ledger, lookups.slug));
  }
  if (tenants > 1 && !settings.limitsStaff) {
    findings.push(
      warning(
        'help desk',
        `if it runs with these settings, each member of staff sees the voters of all ${tenants} tenants`,
        `Set ${TENANTS_CLAIM}, and no ELECTORAL_LOG_WEB_TOKEN: see docs/help-desk-setup.md`,
      ),
    );
  }
  for (const board of boards) {
    findings.push(...(await checkBoard(board, settings, lookups)));
  }
  return findings;
}

function checkDefaultDialect(ledger: Ledger, slug: string): Promise<Finding> {
  return attempt('dialect', SET_DIALECT, async () => {
    const evidence = await readDialectEvidence(ledger, slug);
    const detail = describeEvidence(evidence);
    if (!evidence.newest) return warning('dialect', detail, SET_DIALECT);
    return evidence.newest.dialect === '2026'
      ? detail
      : failed('dialect', detail, SET_DIALECT);
  });
}

async function checkBoard(
  board: ListedBoard,
  settings: WorkerSettings,
  lookups: SequentLookups,
): Promise<Finding[]> {
  const { ledger, name, state, cause = '' } = board;
  if (state === 'unloaded') {
    return [
      warning(
        `${name}: access`,
        cause,
        'Nothing, if its election is over. Else its events wait until you load it in immudb',
      ),
    ];
  }
  const directory = settings.alarm?.indexDirectory;
  const rights = await attempt(
    `${name}: access`,
    'Sequent creates the board with its election event. Granting the immudb user a board takes away its SQL privileges on the others, so repeat their GRANT: see docs/replacing-windmill.md',
    async () => {
      if (state === 'unreadable') throw new Error(cause);
      await ledger.highestRowId(name);
      // These need the rights to write and to create, and change nothing.
      await ledger.execute(
        name,
        `INSERT INTO ${MESSAGES.name} (id) SELECT id FROM ${MESSAGES.name} WHERE id = 0`,
      );
      await ledger.execute(
        name,
        `CREATE TABLE IF NOT EXISTS ${MESSAGES.name} (id INTEGER, PRIMARY KEY (id))`,
      );
      return 'may read and write';
    },
  );
  if (rights.status === 'failed') return [rights];
  return [
    rights,
    await attempt(
      `${name}: key`,
      'Check SECRETS_BACKEND and its master secret, or ELECTORAL_LOG_KEY_FILE',
      () => checkKey(board, lookups),
    ),
    await attempt(`${name}: dialect`, 'Check the ledger', async () => {
      const found = await newestDialect(board);
      const required = requiredDialect(settings, name);
      if (!found || !required || found === required) {
        if (!found) return 'no row shows it yet';
        return found === '9.2' ? '9.2 or 9.4, which have the same tags' : found;
      }
      return failed(
        `${name}: dialect`,
        `${found}, and the setting is ${settings.wording.dialect}, so writes wait`,
        otherDialect(name, found).message,
      );
    }),
    ...(directory ? [await checkIndex(directory, name)] : []),
  ];
}

/** It only reads: a file that `doctor` made could lock the service out. */
function checkIndex(directory: string, board: string): Promise<Finding> {
  const fix =
    'Check the disk and rights of ELECTORAL_LOG_WEB_INDEX_DIR. An index may be deleted: it is built again';
  return attempt(`${board}: index`, fix, async () => {
    const path = indexPath(directory, board);
    await access(path).catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
    });
    return openExistingIndex(path)?.close() ? 'readable' : 'not built yet';
  });
}

async function checkKey(board: Board, lookups: SequentLookups) {
  const key = await lookups.boardKey(board.name);
  if (!key) throw new Error("Sequent's secrets hold no key for this board");
  const [row] = await select<StoredRow>(
    board,
    MESSAGES,
    'ORDER BY id DESC LIMIT 1',
  );
  const message = row && tryDecodeMessage(row.message, row.statement_kind);
  if (!message || message instanceof DecodeError || !message.known) {
    return `${key.publicKey.base64}, with no row to compare`;
  }
  return key.publicKey.verify(message.statement, message.systemSignature)
    ? `${key.publicKey.base64} signed the newest row`
    : warning(
        `${board.name}: key`,
        `the newest row was not signed by ${key.publicKey.base64}`,
        "Use the board's own key, or auditors will find two signers",
      );
}
