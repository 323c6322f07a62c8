/** These hold in either placement. `ROWHOUSE_TEST_PLACEMENT=schema npm test` runs them in schemas. */
const EITHER = [
  '{services/blog,prisma,audit,rules,jobs,events,idempotency}/**/*',
  'loaders/loaders',
  'graphql/fields',
  'database/{transactions,savepoints,migrating,pooler}',
  'migrations/rollout',
  'tenants/{lifecycle,drift}',
];

/** Those of them that every run repeats in schemas. All would take too long. */
const BOTH = [
  'services/blog/{posts,search}',
  'audit/trail',
  'prisma/calls',
  'database/{transactions,migrating,pooler}',
];

const project = (placement, files) => ({
  displayName: placement.toLowerCase(),
  globals: { ROWHOUSE_TEST_PLACEMENT: placement },
  roots: ['test'],
  testMatch: files.map((file) => `**/test/${file}.test.ts`),
  setupFiles: ['./test/support/preload.js'],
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
});

function projectsFor(placement) {
  if (!placement) return [project('DATABASE', ['**/*']), project('SCHEMA', BOTH)];
  if (placement === 'database') return [project('DATABASE', ['**/*'])];
  if (placement === 'schema') return [project('SCHEMA', EITHER)];
  throw new Error(`ROWHOUSE_TEST_PLACEMENT must be database or schema, not "${placement}".`);
}

export default {
  projects: projectsFor(process.env.ROWHOUSE_TEST_PLACEMENT),
  testTimeout: 60_000,
  maxWorkers: 2,
  // A worker's heap grows with every test file, and Node frees it before it exits. Near 1 GB, or on
  // a busy machine, that outlasts Jest's default of 500 ms, and Jest reports a leak where none is.
  workerIdleMemoryLimit: '512MB',
  workerGracefulExitTimeout: 3000,
  globalSetup: './test/support/global-setup.js',
  globalTeardown: './test/support/global-teardown.js',
};
