// Measures `electoral-log verify` with a pinned key and a checkpoint, on an archive
// CSV and on an export with seals of the same generated rows, and `compare` of
// their board with as many stored events. Then it closes that board, and verifies the archive.
// Usage: node dist/bench/verify.js [rows] [another build's cli/main.js, to compare]
import { spawn, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, existsSync, statSync, writeFileSync } from 'node:fs';
import { loadavg } from 'node:os';
import { join, resolve } from 'node:path';
import { setImmediate as yieldToSignals } from 'node:timers/promises';
import { signCheckpoint, toOrigin } from '../audit/checkpoints/checkpoint.ts';
import { hashRow } from '../audit/checkpoints/leaf.ts';
import { formatNote } from '../audit/checkpoints/note.ts';
import { formatHead, formatPage } from '../audit/exports/sealed-export.ts';
import { archiveWriter } from '../audit/exports/write.ts';
import { takeSnapshot } from '../audit/seals/snapshot.ts';
import { MerkleTree } from '../audit/tree/merkle-tree.ts';
import { ProgressBar } from '../cli/audit/progress.ts';
import {
  certificateFieldsOf,
  toListenerFields,
  type KeycloakEvent,
} from '../core/events/keycloak-event.ts';
import { pause } from '../core/concurrency/waiting.ts';
import { BoardWriter } from '../ledger/board-writer.ts';
import { openLedger } from '../ledger/open.ts';
import { generateKeyText, SigningKey } from '../core/statements/keys.ts';
import type { StoredRow } from '../core/statements/row.ts';
import { toSignedRows } from '../core/statements/user-event.ts';
import { CLI, MACHINE, makeTemporaryDirectory } from './setup.ts';

const PAGE = 1000;
const PRINT_PEAK_MEMORY = `data:text/javascript,process.on('exit',()=>console.log('Peak memory:',Math.round(process.resourceUsage().maxRSS/1024),'MiB'))`;

function toStoredEvent(id: number): KeycloakEvent {
  return {
    id: randomUUID(),
    time: 1_772_442_000_000 + 10 * id,
    type: 'LOGIN',
    userId: `e1a4c7d2-3b58-4906-8f2e-${String(id).padStart(12, '0')}`,
    details: {
      voter_cert_subject_dn: `CN=Inés Muñoz Peña - ${id}T,2.5.4.4=#0c0c4d75c3b16f7a205065c3b161,C=ES`,
      ca_cert_issuer_cn: 'AC Ejemplo Usuarios',
      username: `voter${id}`,
      code_id: randomUUID(),
    },
  };
}

function toLogin(id: number, boardKey: SigningKey): StoredRow[] {
  const stored = toStoredEvent(id);
  const fields = toListenerFields(stored, certificateFieldsOf(stored));
  return toSignedRows(
    { ...fields, time: Math.floor(stored.time / 1000) },
    {
      dialect: '2026',
      descriptions: 'short',
      electionEventId: '4c1f6b0e-92d7-4a35-b8e1-7f03d5a6c249',
      areaId: 'a7d20c55-1e84-4f6b-9c37-58b1e0f4d962',
      boardKey,
    },
  ).map((row) => ({ id, ...row }));
}

async function generate(directory: string, size: number): Promise<void> {
  const keyText = generateKeyText();
  writeFileSync(join(directory, 'board.key'), keyText);
  const key = SigningKey.parse(keyText);
  const tree = new MerkleTree();
  const bar = new ProgressBar('Generating');
  const ledger = await openLedger({
    kind: 'sqlite',
    directory: join(directory, 'sqlite'),
  });
  const board = { ledger, name: 'bench' };
  await ledger.createBoard(board.name);
  const writer = new BoardWriter(board);
  writeFileSync(join(directory, 'log.csv'), archiveWriter.header);
  for (let done = 0; done < size; done += PAGE) {
    const rows = Array.from({ length: Math.min(PAGE, size - done) }).flatMap(
      (_, index) => toLogin(done + index + 1, key),
    );
    for (const row of rows) tree.add(row.id - 1, hashRow(row));
    appendFileSync(join(directory, 'log.csv'), archiveWriter.format(rows));
    const events = rows.map(
      ({ id }) => `${JSON.stringify(toStoredEvent(id))}\n`,
    );
    appendFileSync(join(directory, 'events.jsonl'), events.join(''));
    const sealed = { digest: 'x'.repeat(43), workflowId: randomUUID(), key };
    await writer.append(
      rows.map((row) => ({ ...sealed, id: randomUUID(), rows: [row] })),
    );
    bar.update({ done, total: size });
    await yieldToSignals();
  }
  const { head, pages } = await takeSnapshot(board);
  writeFileSync(join(directory, 'sealed.jsonl'), formatHead(head));
  for await (const page of pages)
    appendFileSync(join(directory, 'sealed.jsonl'), formatPage(page));
  ledger.close();
  bar.clear();
  const root = tree.root(size) ?? Buffer.alloc(0);
  const { note } = signCheckpoint(
    { origin: toOrigin(board.name), size, root },
    key,
  );
  writeFileSync(join(directory, 'checkpoint'), formatNote(note));
  writeFileSync(join(directory, 'key'), key.publicKey.base64);
}

const COMMANDS: Record<string, string> = {
  'events.jsonl': 'compare events.jsonl --board bench',
  'archive/log.jsonl': 'close --board bench --output archive --data-dir .',
  archive: 'verify archive --public-key key',
};

function measure(
  directory: string,
  size: number,
  file: string,
  cli = CLI,
): void {
  const command =
    COMMANDS[file] ?? `verify ${file} --public-key key --checkpoint checkpoint`;
  const env = {
    ELECTORAL_LOG_LEDGER: 'sqlite',
    ELECTORAL_LOG_SQLITE_DIR: join(directory, 'sqlite'),
  };
  const start = performance.now();
  const { status } = spawnSync(
    process.execPath,
    ['--import', PRINT_PEAK_MEMORY, cli, ...command.split(' ')],
    { cwd: directory, env, stdio: 'inherit' },
  );
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) process.exit(status ?? 1);
  const input = file === 'archive' ? 'archive/log.jsonl' : file;
  const mebibytes = statSync(join(directory, input)).size / 2 ** 20;
  console.log(
    `${cli === CLI ? 'This' : 'The other'} build, ${command.split(' --')[0]}: ${size} rows, ${mebibytes.toFixed(0)} MiB: ${seconds.toFixed(1)} s, ${(size / seconds).toFixed(0)} rows/s`,
  );
}

/** In a `dev` on the same folder, which signs the board's checkpoints on the way. */
async function measureClose(directory: string, size: number): Promise<void> {
  const dev = spawn(process.execPath, [CLI, 'dev', '--data-dir', directory]);
  process.once('exit', () => dev.kill());
  while (!existsSync(join(directory, 'running.json'))) {
    if (dev.exitCode !== null) throw new Error('`dev` did not start');
    await pause(200);
  }
  measure(directory, size, 'archive/log.jsonl');
  dev.kill();
  await once(dev, 'exit');
  measure(directory, size, 'archive');
}

async function main(size: number, otherCli?: string): Promise<void> {
  if (!Number.isSafeInteger(size) || size < 1) {
    console.error('usage: npm run bench:verify -- [rows] [other-cli]');
    process.exit(2);
  }
  const directory = makeTemporaryDirectory();
  await generate(directory, size);
  measure(directory, size, 'log.csv');
  measure(directory, size, 'sealed.jsonl');
  measure(directory, size, 'events.jsonl');
  await measureClose(directory, size);
  if (otherCli) measure(directory, size, 'log.csv', resolve(otherCli));
  console.log(
    `${MACHINE}, Node ${process.version}, load ${loadavg()[0]?.toFixed(1)}`,
  );
}

void main(Number(process.argv[2] ?? 1_000_000), process.argv[3]);
