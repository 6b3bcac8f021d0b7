// Measures what reads a large board, on a generated one in immudb: a worker's
// start, every page of the help desk, `search` and `attempts`.
// Usage: node dist/bench/web.js [rows] [folder]
// A folder keeps the board and its index for the next run, and a fill that was
// stopped goes on there.
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { loadavg, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { generateSamplePki } from '../diagnosis/certificates/samples.ts';
import { startImmudb } from '../dev/immudb.ts';
import { openLedger } from '../ledger/open.ts';
import { readLedgerSettings } from '../settings/connections.ts';
import { readSettings, type Env } from '../settings/reader.ts';
import { startHelpDesk } from '../web/server.ts';
import { readSiteSettings, readSourceSettings } from '../web/settings.ts';
import { measureCommands, measureWorkerStart } from './large-board.ts';
import { MACHINE } from './setup.ts';
import { BOARD, fillBoard, type BoardPlan } from './web-board.ts';
import { load, measurePages, report } from './web-pages.ts';

// After a fill, immudb can take a while to answer.
const MAX_FAILURES = 60;

async function measureCatchUp(url: string): Promise<void> {
  const delay = monitorEventLoopDelay();
  const started = performance.now();
  const times = [];
  let failures = 0;
  delay.enable();
  for (;;) {
    const { text, ms } = await load(url);
    times.push(ms);
    if (!/Still reading|cannot be read|Waiting for the log/.test(text)) break;
    failures = text.includes('cannot be read') ? failures + 1 : 0;
    if (failures > MAX_FAILURES) throw new Error('indexing failed');
    await sleep(1000);
  }
  delay.disable();
  console.log(
    `Bringing the index up to date: ${Math.round((performance.now() - started) / 1000)} s`,
  );
  console.log(
    `Event loop delay meanwhile: p99 ${Math.round(delay.percentile(99) / 1e6)} ms, longest ${Math.round(delay.max / 1e6)} ms`,
  );
  report('Overview meanwhile', times);
}

function readPlan(directory: string, rows: number): BoardPlan {
  const path = join(directory, 'plan.json');
  if (!existsSync(path))
    writeFileSync(path, JSON.stringify({ rows, endMs: Date.now() }));
  const plan = JSON.parse(readFileSync(path, 'utf8')) as BoardPlan;
  if (plan.rows !== rows)
    throw new Error(`${directory} has a board of ${plan.rows} rows`);
  return plan;
}

async function measure(
  env: Env,
  directory: string,
  plan: BoardPlan,
): Promise<void> {
  using ledger = await openLedger(readSettings(env, readLedgerSettings));
  await fillBoard(ledger, plan);
  console.log(
    `${plan.rows} rows on immudb, ${MACHINE}, Node ${process.version}`,
  );
  await measureWorkerStart(ledger);
  const pki = await generateSamplePki();
  const bundle = join(directory, 'bundle.pem');
  writeFileSync(bundle, pki.bundlePem);
  const settings = readSettings(
    { ...env, ELECTORAL_LOG_CA_BUNDLE: bundle },
    (read) => ({
      ...readSiteSettings(read, directory),
      ...readSourceSettings(read),
    }),
  );
  const site = await startHelpDesk({ ...settings, port: 0 }, console.error);
  try {
    await measureCatchUp(site.url);
    await measurePages(site.url, plan, pki.registered.pem);
  } finally {
    site.close();
  }
  const { size } = statSync(join(directory, `${BOARD}.index`));
  console.log(`Index: ${Math.round(size / 2 ** 20)} MiB`);
  console.log(
    `Peak memory: ${Math.round(process.resourceUsage().maxRSS / 1024)} MiB`,
  );
  measureCommands(env, directory);
  console.log(`Load average: ${loadavg()[0]?.toFixed(1)}`);
}

async function main(rows: number, kept?: string): Promise<void> {
  if (!Number.isInteger(rows) || rows < 50_000) {
    throw new Error('rows must be a whole number, and at least 50000');
  }
  const directory = resolve(
    kept ?? mkdtempSync(join(tmpdir(), 'electoral-log-bench-')),
  );
  mkdirSync(directory, { recursive: true });
  const plan = readPlan(directory, rows);
  const { server, env } = await startImmudb({
    directory: join(directory, 'immudb'),
  });
  try {
    await measure(env, directory, plan);
  } finally {
    await server.stop();
    if (kept === undefined) rmSync(directory, { recursive: true });
  }
}

void main(Number(process.argv[2] ?? 1_000_000), process.argv[3]);
