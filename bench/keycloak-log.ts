// Measures `electoral-log correlate LOG --json` on a generated server log, which
// it writes to the temporary folder and deletes.
// Usage: node dist/bench/keycloak-log.js [megabytes] [text|json|events]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { appendFile } from 'node:fs/promises';
import { loadavg } from 'node:os';
import { join } from 'node:path';
import { text as readAll } from 'node:stream/consumers';
import {
  FORMS,
  loginsAtOnce,
  THREADS,
  type Form,
} from './keycloak-log-lines.ts';
import { CLI, MACHINE, makeTemporaryDirectory } from './setup.ts';

const PRINT_USAGE = `data:text/javascript,process.on('exit',()=>console.error(JSON.stringify(process.resourceUsage())))`;

/** Returns how many failed logins it wrote. */
async function generate(path: string, bytes: number, form: Form) {
  let failures = 0;
  for (let written = 0; written < bytes;) {
    let text = '';
    while (text.length < 1e6) {
      text += loginsAtOnce(failures, form);
      failures += THREADS;
    }
    await appendFile(path, text);
    written += text.length;
  }
  return failures;
}

async function measure(path: string, expected: number): Promise<void> {
  const started = performance.now();
  const args = [CLI, 'correlate', path, '--json'];
  const child = spawn(process.execPath, ['--import', PRINT_USAGE, ...args]);
  let found = 0;
  child.stdout.on('data', (chunk: Buffer) => {
    for (let at = -1; (at = chunk.indexOf('\n', at + 1)) >= 0;) found++;
  });
  const [notes] = await Promise.all([
    readAll(child.stderr),
    once(child, 'close'),
  ]);
  const seconds = (performance.now() - started) / 1000;
  if (child.exitCode !== 0 || found !== expected) {
    throw new Error(`expected ${expected} failures, found ${found}: ${notes}`);
  }
  const usage = JSON.parse(notes) as NodeJS.ResourceUsage;
  const cpuSeconds = (usage.userCPUTime + usage.systemCPUTime) / 1e6;
  const megabytes = statSync(path).size / 1e6;
  console.log(
    `${Math.round(megabytes)} MB, ${found} failed logins, ${seconds.toFixed(1)} s`,
  );
  console.log(
    `Speed: ${Math.round(megabytes / seconds)} MB/s (${Math.round(megabytes / cpuSeconds)} MB for each second of CPU)`,
  );
  console.log(`Peak memory: ${Math.round((usage.maxRSS * 1024) / 1e6)} MB`);
  console.log(
    `${MACHINE}, load ${loadavg()[0]?.toFixed(1)}, Node ${process.version}`,
  );
}

async function main([megabytes = '500', name = 'text']: string[]) {
  const form = FORMS.find((each) => each === name);
  if (!form || !(Number(megabytes) > 0)) {
    throw new Error(`usage: keycloak-log.js [megabytes] [${FORMS.join('|')}]`);
  }
  const path = join(makeTemporaryDirectory(), 'server.log');
  await measure(path, await generate(path, Number(megabytes) * 1e6, form));
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
