export default {
  roots: ['test'],
  testMatch: ['**/*.test.ts'],
  testTimeout: 60_000,
  maxWorkers: 2,
  // A worker's heap grows with every test file, and Node frees it before it exits. Near 1 GB, or on
  // a busy machine, that outlasts Jest's default of 500 ms, and Jest reports a leak where none is.
  workerIdleMemoryLimit: '512MB',
  workerGracefulExitTimeout: 3000,
  setupFiles: ['./test/support/preload.js'],
  globalSetup: './test/support/global-setup.js',
  globalTeardown: './test/support/global-teardown.js',
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  transform: {
    '\\.ts$': [
      '@swc/jest',
      {
        jsc: {
          target: 'es2023',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true },
        },
      },
    ],
  },
};
