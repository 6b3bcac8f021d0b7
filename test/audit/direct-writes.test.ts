// Each caller of Sequent v10.0.0's `ElectoralLog::post`, `PreparedVoterPasswordChangeLog::post`
// and `import_from_csv`, in packages/windmill/src/services/electoral_log.rs.
import { join } from 'node:path';
import second from '../../audit/archive/verify.cjs';
import { Comparison } from '../../audit/completeness/comparison.ts';
import { Sides } from '../../audit/completeness/sides.ts';
import { makeUnsealedFinder } from '../../audit/seals/unsealed-rows.ts';
import { decodeMessage } from '../../core/statements/decode.ts';
import { toSignedRow } from '../../core/statements/encode.ts';
import { SqliteLedger } from '../../ledger/sqlite/index.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { scratchDirectory } from '../support/cli.ts';
import { loginEntry } from '../support/rows.ts';
import {
  ADMIN_KEY,
  findStatement,
  listRows,
  SEQUENT_10,
  SEQUENT_KEY,
  toRow,
} from '../support/sequent.ts';
import { happening } from '../support/stored-events.ts';
import { audit, exportWithSeals, recordsOf } from './sealed-support.ts';
import { createTestBoard, otherKey } from './support.ts';

const DIRECT_KINDS = [
  'ElectionPublish',
  'ElectionVotingPeriodOpen',
  'ElectionVotingPeriodPause',
  'ElectionVotingPeriodClose',
  'ElectionEventVotingPeriodOpen',
  'ElectionEventVotingPeriodPause',
  'ElectionEventVotingPeriodClose',
  'KeyGeneration',
  'KeyInsertionStart',
  'KeyInsertionCeremony',
  'TallyOpen',
  'TallyClose',
  'TallyResumedWithResolution',
  'TallyPausedPendingResolution',
  'TallyTieResolved',
  'TallyTieResolutionUpdated',
  'SendCommunications',
  'KeycloakUserEvent',
  'AdminPublicKey',
  'CertificateAuthEvent',
  'PhoneBlacklistUpdated',
  'ResultsPublicationAction',
  'ExternalReconciliation',
  'BallotPublicationFailure',
];
const DIRECT_TYPES = [
  'UPDATE_PASSWORD: ADMIN_PORTAL',
  'UPDATE_PASSWORD: VOTER_INFORMATION_LETTER',
  ...'REVEAL SET CLEAR IMPORT EXPORT COMMUNICATION REPORT'
    .split(' ')
    .map((action) => `VOTER_SECRET_ATTRIBUTE: ${action}`),
];

const directory = scratchDirectory();
const ledger = new SqliteLedger(join(directory.path, 'sqlite'));
afterAll(() => ledger.close());
const { publicKey } = SEQUENT_KEY;
const PASSWORD_RESET = toRow(findStatement('KeycloakUserEvent').row);
const SEALED_LOGIN = loginEntry('sealed', {}, { boardKey: SEQUENT_KEY });

/** Returns Sequent's password reset with another type, and an administrator as its sender. */
function createAdminRow(type, boardKey = SEQUENT_KEY) {
  const { head, fields, variant, unsigned } = decodeMessage(
    PASSWORD_RESET.message,
    'KeycloakUserEvent',
  );
  const statement = {
    head: { ...head, description: type.replace(':', '') },
    variant,
    writeFields: (writer) => writer.string(fields[0]).string(type),
  };
  const signers = { senderName: '', senderKey: ADMIN_KEY, boardKey };
  return toSignedRow(statement, '2026', signers, unsigned);
}

/** Runs both verifiers and the service's own check. */
async function checkBoard(board) {
  const { names } = await audit(board, { publicKeys: [publicKey] });
  const path = directory.write(board.name, await exportWithSeals(board));
  const { ok } = await second.verify(path, { publicKeys: [publicKey.base64] });
  const findUnsealed = await makeUnsealedFinder(board, [publicKey]);
  const unsealedIds = await findUnsealed(await recordsOf(board, MESSAGES));
  return { findings: names, secondVerifierPasses: ok, unsealedIds };
}

async function checkDirectRow(row) {
  const board = await createTestBoard(ledger);
  await board.writer.append([SEALED_LOGIN]);
  await board.appendAsWindmill(row);
  return checkBoard(board);
}

const ACCEPTED = { findings: [], secondVerifierPasses: true, unsealedIds: [] };
const REJECTED = { secondVerifierPasses: false, unsealedIds: [2] };

it.each(DIRECT_KINDS)('accepts a direct %s', async (kind) => {
  expect(await checkDirectRow(toRow(findStatement(kind).row))).toEqual(
    ACCEPTED,
  );
});

it.each(DIRECT_TYPES)('accepts a direct event of type %s', async (type) => {
  expect(await checkDirectRow(createAdminRow(type))).toEqual(ACCEPTED);
});

it('accepts the rows that an import wrote before the first seal', async () => {
  const board = await createTestBoard(ledger);
  await board.appendAsWindmill(...listRows(SEQUENT_10));
  await board.writer.append([SEALED_LOGIN]);
  expect(await checkBoard(board)).toEqual(ACCEPTED);
});

it.each([
  ['a copied LOGIN', SEALED_LOGIN.rows[0]],
  ['an invented LOGIN', createAdminRow('LOGIN')],
  ["Keycloak's own UPDATE_PASSWORD", createAdminRow('UPDATE_PASSWORD')],
  ['a type that only starts alike', createAdminRow(`${DIRECT_TYPES[0]}\n`)],
])('rejects %s', async (_, row) => {
  expect(await checkDirectRow(row)).toEqual({
    ...REJECTED,
    findings: ['unsealed 2'],
  });
});

it("rejects a direct type that the board's key has not signed", async () => {
  expect(
    await checkDirectRow(createAdminRow(DIRECT_TYPES[0], otherKey)),
  ).toEqual({
    ...REJECTED,
    findings: ['system-signature 2'],
  });
});

it("leaves direct events out of the comparison with Keycloak's", async () => {
  const board = await createTestBoard(ledger);
  const { event, sent } = happening(
    'Ana',
    1000 * PASSWORD_RESET.statement_timestamp,
  );
  await board.appendAsWindmill(PASSWORD_RESET);
  await board.writer.append([
    loginEntry('login', { ...sent, time: event.time / 1000 }),
  ]);
  using sides = new Sides();
  await sides.addEvents([[event]]);
  await sides.addRows(board, { upTo: 2 });
  const { outcome } = await Comparison.of(sides, {});
  expect(
    [outcome.missing, outcome.extra, outcome.unchecked].filter(Boolean),
  ).toEqual([]);
  expect(sides.database.prepare('SELECT id FROM rows').pluck().all()).toEqual([
    2,
  ]);
});
