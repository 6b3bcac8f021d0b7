import { codeOf } from '../core/input/errors.ts';
import type { Timings } from '../core/concurrency/timings.ts';
import { runCommand } from './program.ts';

/** Runs the command in `process.argv`, and then ends the process. */
export async function runProcess(timings?: Timings): Promise<void> {
  process.stdout.on('error', (error) => {
    // A reader such as `head` has seen enough.
    if (codeOf(error) === 'EPIPE') process.exit();
    throw error;
  });

  await runCommand(process.argv.slice(2), process, timings);

  // Temporal's runtime, or a check that has timed out, may still hold a connection.
  const exitWhenFlushed = () => process.stdout.write('', () => process.exit());
  setTimeout(exitWhenFlushed, 200).unref();
}
