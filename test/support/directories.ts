import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export function temporaryDirectory() {
  const path = mkdtempSync(join(tmpdir(), 'electoral-log-test-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}
