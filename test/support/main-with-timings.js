// The built command, with the tests' timings.
import { runProcess } from '../../dist/cli/run-process.js';
import { TEST_TIMINGS } from './timings.ts';

await runProcess(TEST_TIMINGS);
