// The three tiers of docs/architecture.md. A ledger test runs on SQLite in the first, and on immudb in the second.
function defineTier(name, suffixes, options) {
  return {
    displayName: name,
    // Tests run as plain ES modules, and each worker loads the libraries once.
    runner: 'jest-light-runner/child-process',
    transform: {},
    roots: ['<rootDir>/test'],
    modulePathIgnorePatterns: ['<rootDir>/test/fixtures'],
    testRegex: `/[\\w-]+(${suffixes.join('|')})\\.test\\.ts$`,
    setupFiles: ['<rootDir>/test/support/setup-worker.js'],
    ...options,
  };
}

const withServers = {
  globalSetup: '<rootDir>/test/support/global-setup.js',
  globalTeardown: '<rootDir>/test/support/global-teardown.js',
};

export default {
  // The tests on servers often wait, so it takes more workers than cores.
  maxWorkers: 4,
  testSequencer: '<rootDir>/test/support/sequencer.js',
  reporters: ['default', '<rootDir>/test/support/totals-reporter.js'],
  projects: [
    defineTier('unit', ['', '\\.ledger'], {
      setupFilesAfterEnv: ['<rootDir>/test/support/setup-unit-tier.js'],
    }),
    defineTier('integration', ['\\.integration', '\\.ledger'], withServers),
    defineTier('release', ['\\.release'], withServers),
    // Scripts that save fixtures. They skip each one that exists.
    defineTier('record', [], {
      ...withServers,
      testRegex: '/record-\\w+\\.ts$',
    }),
  ],
};
