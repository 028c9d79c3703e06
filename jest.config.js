const { availableParallelism } = require('node:os');

const common = {
  testEnvironment: 'node',
  roots: ['<rootDir>/test'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  // Looking a global up through jest's sandbox is a hundred times slower than a local.
  sandboxInjectedGlobals: ['Math', 'Number', 'Infinity', 'Float64Array', 'Float32Array'],
};

module.exports = {
  projects: [
    { ...common, displayName: 'quick', testMatch: ['**/*.test.ts', '!**/*.long.test.ts'] },
    { ...common, displayName: 'long', testMatch: ['**/*.long.test.ts'] },
  ],
  // Jest's default leaves one core idle, which is half of a machine with two.
  maxWorkers: Math.max(2, Math.floor(availableParallelism() / 2)),
  testSequencer: '<rootDir>/test/support/sequencer.js',
  testTimeout: 300_000,
};
