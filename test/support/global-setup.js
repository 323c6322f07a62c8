import { startScratchServer } from '../../dist/testing/scratch-database.js';

// One PostgreSQL server for all test files. Each makes a control database of its own on it.
export default async function setUp() {
  if (process.env.ROWHOUSE_TEST_DATABASE_URL) return;
  globalThis.postgres = await startScratchServer({ max_connections: '400' });
  process.env.ROWHOUSE_TEST_DATABASE_URL = globalThis.postgres.url;
  console.error(`\nPostgreSQL ${globalThis.postgres.build}`);
}
