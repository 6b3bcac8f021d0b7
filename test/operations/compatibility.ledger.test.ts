import { randomUUID } from 'node:crypto';
import { toBoardName } from '../../core/events/election-event.ts';
import { TAGS } from '../../core/statements/dialects.ts';
import { generateKeyText } from '../../core/statements/keys.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { checkCompatibility } from '../../operations/doctor/compatibility.ts';
import { readSettings } from '../../settings/reader.ts';
import { readWorkerSettings } from '../../settings/service.ts';
import { otherKey } from '../audit/support.ts';
import { scratchDirectory } from '../support/cli.ts';
import { describeEachLedger } from '../support/ledgers.ts';
import { loginEntry } from '../support/rows.ts';
import {
  findStatement,
  listRows,
  replaceBodyTag,
  SEQUENT_10,
  SEQUENT_9_4,
  SEQUENT_EVENT,
  SEQUENT_KEY,
  SEQUENT_KEY_TEXT,
  SEQUENT_RELEASES,
  toRow,
} from '../support/sequent.ts';

const directory = scratchDirectory();
const keyFile = directory.write('board.key', SEQUENT_KEY_TEXT);
const otherKeyFile = directory.write('other.key', generateKeyText());
const VOTE = toRow(findStatement('CastVoteWithChannel').row);
const LOGIN = toRow(SEQUENT_10.queue[0].rows[0]);

describeEachLedger("the check of Windmill's rows", (context) => {
  /** Creates a deployment with one board, which holds `rows`. */
  async function createBoard(rows) {
    const { ledger } = context;
    const slug = `t${randomUUID().slice(0, 8)}`;
    const name = toBoardName(slug, SEQUENT_EVENT);
    await ledger.createBoard(name);
    for (let start = 0; start < rows.length; start += 1000) {
      const page = rows
        .slice(start, start + 1000)
        .map((row, index) => ({ ...row, id: start + index + 1 }));
      await ledger.commit(name, [{ table: MESSAGES, rows: page }]);
    }
    async function check(env = {}) {
      const settings = readSettings(
        { ...context.env, ELECTORAL_LOG_KEY_FILE: keyFile, ...env },
        readWorkerSettings,
      );
      const findings = await checkCompatibility(slug, settings);
      expect(findings).toHaveLength(1);
      return findings[0];
    }
    return { ledger, name, check };
  }

  it.each(SEQUENT_RELEASES)(
    'passes $release, lists its kinds, and writes nothing',
    async (release) => {
      const rows = listRows(release);
      const { ledger, name, check } = await createBoard(rows);
      const tables = await ledger.listTables(name);
      const { status, detail } = await check({
        ELECTORAL_LOG_DIALECT: release.dialect,
      });
      expect(status).toBe('ok');
      const kinds = new Set(rows.map((row) => row.statement_kind));
      expect(detail).toContain(`Kinds seen: ${[...kinds].sort().join(', ')}`);
      expect(await ledger.listTables(name)).toEqual(tables);
      expect(await ledger.highestRowId(name)).toBe(rows.length);
    },
  );

  it.each([
    [
      '10.0 in dialect 9.4',
      SEQUENT_10,
      { ELECTORAL_LOG_DIALECT: '9.4' },
      'tags: Sequent stored "2026"',
    ],
    [
      '9.4 in the default dialect',
      SEQUENT_9_4,
      {},
      'tags: Sequent stored "9.2"',
    ],
    [
      '9.4 in dialect 9.2',
      SEQUENT_9_4,
      { ELECTORAL_LOG_DIALECT: '9.2' },
      'statement.body.SendCommunications:',
    ],
    [
      'full descriptions',
      SEQUENT_10,
      { ELECTORAL_LOG_DESCRIPTIONS: 'full' },
      'statement.head.description:',
    ],
    [
      'another key',
      SEQUENT_10,
      { ELECTORAL_LOG_KEY_FILE: otherKeyFile },
      `sender_pk: Sequent stored "${SEQUENT_KEY.publicKey.base64}"`,
    ],
  ])('fails %s, and names the field', async (_, release, env, expected) => {
    const { check } = await createBoard(listRows(release));
    const { status, detail } = await check(env);
    expect(status).toBe('failed');
    expect(detail).toContain(`first differs in ${expected}`);
    expect(detail).not.toMatch(/Telecommunications|Begoña/);
  });

  it('fails another key on a board that has only votes', async () => {
    const { check } = await createBoard([VOTE]);
    expect(await check()).toMatchObject({
      state: 'unchecked',
      status: 'warning',
    });
    expect(await check({ ELECTORAL_LOG_KEY_FILE: otherKeyFile })).toMatchObject(
      {
        status: 'failed',
        detail: expect.stringContaining('first differs in system_signature'),
      },
    );
  });

  it('fails a row that would become a dead letter', async () => {
    const broken = { ...VOTE, message: VOTE.message.subarray(0, -1) };
    const { check } = await createBoard([broken, LOGIN]);
    expect(await check()).toMatchObject({
      status: 'failed',
      detail: expect.stringMatching(
        /Row 1 \(CastVote\).*would become a dead letter \(undecodable-row/,
      ),
    });
  });

  it('names the votes if their tag has another body here, as in release 0.1.0', async () => {
    const { check } = await createBoard([VOTE, LOGIN]);
    const { bodies } = TAGS['2026'];
    const original = bodies[28];
    bodies[28] = [...bodies[27]];
    const finding = await check().finally(() => (bodies[28] = original));
    expect(finding).toMatchObject({
      status: 'warning',
      detail: expect.stringContaining('Unknown bodies: CastVote'),
    });
  });

  it('finds a kind far below the newest rows', async () => {
    const laterKind = {
      ...replaceBodyTag(VOTE, 44),
      statement_kind: 'Novelty',
    };
    const { check } = await createBoard([
      VOTE,
      laterKind,
      ...Array(2100).fill(LOGIN),
    ]);
    expect((await check()).detail).toContain(
      'Kinds seen: CastVote, KeycloakUserEvent, Novelty. Unknown bodies: Novelty',
    );
  });

  it('takes no row of this service, and no imported row, for proof', async () => {
    const [imported] = loginEntry('imported', {}, { boardKey: otherKey }).rows;
    const board = await createBoard([imported]);
    const own = { ...SEQUENT_EVENT, boardKey: SEQUENT_KEY };
    await new BoardWriter(board).append([loginEntry('own', {}, own)]);
    expect(await board.check()).toMatchObject({
      state: 'unchecked',
      detail: expect.stringMatching(
        /^0 Keycloak rows rebuilt.*1 from before an import/,
      ),
    });
  });

  it('accepts the older rows of a board that is declared upgraded', async () => {
    const { name, check } = await createBoard([
      toRow(SEQUENT_9_4.queue[0].rows[0]),
      LOGIN,
    ]);
    expect((await check()).status).toBe('failed');
    expect((await check({ ELECTORAL_LOG_UPGRADED_BOARDS: name })).status).toBe(
      'ok',
    );
  });
});
