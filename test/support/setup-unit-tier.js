// Fails a unit test that starts a child process, and so any server or browser.
import childProcess from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';

globalThis.IS_UNIT_TIER = true;

function rejectSpawn() {
  throw new Error(
    'a unit test may not start a process: name its file *.integration.test.ts',
  );
}

// Every asynchronous function ends in this method.
childProcess.ChildProcess.prototype.spawn = rejectSpawn;
for (const name of ['spawnSync', 'execSync', 'execFileSync']) {
  childProcess[name] = rejectSpawn;
}
syncBuiltinESMExports();
