import './register-typescript.js';

const { findImmudb } = await import('../../dev/immudb.ts');

/** Ends the run with one plain line, after saying what did not run. */
export default class TotalsReporter {
  onRunComplete(contexts, results) {
    const { numPassedTests, numFailedTests, numPendingTests } = results;
    const failedCount = numFailedTests + results.numRuntimeErrorTestSuites;
    const hasServers = [...contexts].some(({ config }) => config.globalSetup);
    const lines = [
      !hasServers && '*** Only unit tests ran: the immudb tests were SKIPPED.',
      hasServers &&
        !findImmudb() &&
        '*** immudb was NOT FOUND, so its tests were SKIPPED and SQLite stood in.\n*** Put immudb on PATH, or set IMMUDB_BIN.',
      numPendingTests > 0 && `${numPendingTests} tests were SKIPPED`,
      `${numPassedTests} passed, ${failedCount} failed`,
    ];
    // After jest's own summary.
    process.once('exit', () => console.log(lines.filter(Boolean).join('\n')));
  }
}
