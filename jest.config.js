module.exports = {
  testEnvironment: 'node',
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  // Looking a global up through jest's sandbox is a hundred times slower than a local.
  sandboxInjectedGlobals: ['Math', 'Number', 'Infinity', 'Float64Array', 'Float32Array'],
  testTimeout: 300_000,
};
