import { createCipheriv, randomBytes, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Client } from 'pg';
import { generateSamplePki } from '../diagnosis/certificates/samples.ts';
import { printNote } from '../cli/output.ts';
import { ensurePostgres, startPostgres } from '../dev/postgres.ts';
import { toRealmName } from '../core/events/election-event.ts';
import { latestCheckpoint } from '../ledger/checkpoints.ts';
import { findRows } from '../ledger/rows.ts';
import { BorshWriter } from '../core/statements/borsh.ts';
import { generateKeyText } from '../core/statements/keys.ts';
import type { Message } from './events.ts';
import type { BenchBoard, Rig } from './rig.ts';

const AREAS = Array.from({ length: 52 }, () => randomUUID());
const VOTERS_AT_ONCE = 10_000;
// Short, so that even a brief run includes the cost of hashing rows for checkpoints.
const CHECKPOINT_SECONDS = 10;

function encryptSecret(text: string, masterSecret: Buffer): Buffer {
  const nonce = randomBytes(12);
  const cipher = createCipheriv('chacha20-poly1305', masterSecret, nonce, {
    authTagLength: 16,
  });
  const sealed = Buffer.concat([
    cipher.update(text),
    cipher.final(),
    cipher.getAuthTag(),
  ]);
  return new BorshWriter()
    .u32(sealed.length)
    .bytes(sealed)
    .bytes(nonce)
    .finish();
}

async function addBoard(admin: Client, board: BenchBoard, master: Buffer) {
  const { tenantId, electionEventId, name } = board;
  await admin.query(
    'INSERT INTO sequent_backend.election_event VALUES ($1, $2, $3)',
    [electionEventId, tenantId, { database_name: name }],
  );
  await admin.query(
    'INSERT INTO sequent_backend.secret VALUES ($1, $2, $3, $4)',
    [
      tenantId,
      electionEventId,
      `boards/${name}/protocol-manager`,
      encryptSecret(`signing_key = "${generateKeyText()}"`, master),
    ],
  );
  await admin.query('INSERT INTO realm VALUES ($1, $2)', [
    electionEventId,
    toRealmName(board),
  ]);
}

async function addVoters(admin: Client, messages: Message[]): Promise<void> {
  const voters = messages.flatMap(({ voter }) => voter ?? []);
  while (voters.length > 0) {
    const some = voters.splice(-VOTERS_AT_ONCE);
    const ids = some.map(({ id }) => id);
    await admin.query(
      'INSERT INTO user_entity SELECT * FROM unnest($1::text[], $2::text[])',
      [ids, some.map(({ board }) => board.electionEventId)],
    );
    await admin.query(
      "INSERT INTO user_attribute SELECT 'area-id', * FROM unnest($1::text[], $2::text[])",
      [ids.map((_, index) => AREAS[index % AREAS.length]), ids],
    );
  }
  await admin.query('ANALYZE');
}

/** What a deployment has around the service: PostgreSQL with every voter, keys and a bundle. */
export async function startProduction(
  rig: Rig,
  boards: BenchBoard[],
  messages: Message[],
) {
  await ensurePostgres(printNote);
  const postgres = await startPostgres();
  const master = randomBytes(32);
  for (const board of boards) await addBoard(postgres.admin, board, master);
  await addVoters(postgres.admin, messages);
  const bundle = join(rig.directory, 'bundle.pem');
  writeFileSync(bundle, (await generateSamplePki()).bundlePem);
  return {
    ...postgres,
    env: {
      ...postgres.env,
      ELECTORAL_LOG_KEY_FILE: '',
      MASTER_SECRET: master.toString('hex'),
      ELECTORAL_LOG_PAYLOAD_KEYS: `bench:${randomBytes(32).toString('base64')}`,
      ELECTORAL_LOG_CA_BUNDLE: bundle,
      ELECTORAL_LOG_CHECKPOINT_SECONDS: String(CHECKPOINT_SECONDS),
    },
  };
}

/** Fails unless the look-ups were used. Returns how many rows have a checkpoint by now. */
export async function checkProduction(
  rig: Rig,
  boards: BenchBoard[],
): Promise<number> {
  let covered = 0;
  for (const board of boards) {
    covered += (await latestCheckpoint(board))?.size ?? 0;
    for (const row of await findRows(board, [1, 2, 3])) {
      const lacksArea = row.user_id !== 'null' && row.area_id === null;
      if (lacksArea || row.sender_pk === rig.key.publicKey.base64) {
        throw new Error(
          'the service did not take its keys and areas from PostgreSQL',
        );
      }
    }
  }
  return covered;
}
