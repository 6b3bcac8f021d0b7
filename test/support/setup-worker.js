// Runs once in each of jest's workers.
import { tmpdir } from 'node:os';
import { addEventHandler } from 'jest-circus';
import './register-typescript.js';

const DEFAULT_TIMEOUT_MS = 180_000;

const { withTimeout } = await import('../../core/concurrency/waiting.ts');

// The light runner has no timeouts of its own.
addEventHandler(({ name, timeout = DEFAULT_TIMEOUT_MS }, state) => {
  const { children, hooks } = state.currentDescribeBlock;
  const entry = { add_test: children, add_hook: hooks }[name]?.at(-1);
  if (!entry) return;
  const { fn } = entry;
  const message = `timed out after ${timeout} ms`;
  entry.fn = () => withTimeout((async () => fn())(), timeout, message);
});

// A command that runs in this process must not find the checkout's .env or data directory.
process.chdir(tmpdir());
