import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import './register-typescript.js';

/** Node writes its cache at exit, which a service that is killed never reaches. */
async function fillCompileCache() {
  const { cleanEnv } = await import('./cli.ts');
  const service = import.meta.resolve('../../dist/worker/service.js');
  await promisify(execFile)(
    process.execPath,
    ['--import', service, '--eval', ''],
    { env: cleanEnv() },
  );
}

/** Installs what is missing, and starts the RabbitMQ, Temporal and ledger that the tests share. */
export default async function startSharedServers() {
  const { installPrograms } = await import('./install.ts');
  const { startStack } = await import('./start-servers.ts');
  console.error();
  await installPrograms();
  [globalThis.sharedStack] = await Promise.all([
    startStack({ progress: console.error }),
    fillCompileCache(),
  ]);
  process.env.TEST_SERVERS = JSON.stringify(globalThis.sharedStack.env);
}
