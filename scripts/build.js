// Compiles the source into dist/, and bundles the workflows.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';

const root = join(import.meta.dirname, '..');
const dist = join(root, 'dist');

rmSync(dist, { recursive: true, force: true });
execFileSync(process.execPath, ['node_modules/typescript-7/bin/tsc'], {
  cwd: root,
  stdio: ['ignore', 2, 2],
});
chmodSync(join(dist, 'cli/main.js'), 0o755);
cpSync(join(root, 'web/assets'), join(dist, 'web/assets'), { recursive: true });
// Each archive gets these two as they are.
for (const file of ['audit/archive/README.txt', 'audit/archive/verify.cjs']) {
  cpSync(join(root, file), join(dist, file));
}

const { workflowBundle } = await import('../dist/clients/temporal/bundle.js');
for (const encrypted of [false, true]) {
  const { code } = await bundleWorkflowCode({
    workflowsPath: join(dist, 'workflows/index.js'),
    failureConverterPath: encrypted
      ? join(dist, 'clients/temporal/failure-converter.js')
      : undefined,
    logger: new DefaultLogger('WARN'),
  });
  writeFileSync(workflowBundle(encrypted).codePath, code);
}
