import { randomBytes } from 'node:crypto';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { dropDatabase } from '../database/drop-database.js';
import { joinEmbeddedServer } from '../embedded/server.js';
import { codeOf } from '../errors.js';
import { clientConfig } from '../settings/database-url.js';

export interface Scratch {
  url: string;
  drop(): Promise<void>;
}

/** Nothing needs to outlive a crash, or to stay quick for long. */
const THROWAWAY = {
  fsync: 'off',
  full_page_writes: 'off',
  wal_level: 'minimal',
  max_wal_senders: '0',
  autovacuum: 'off',
  jit: 'off',
};

/** A control database on the server of `ROWHOUSE_TEST_DATABASE_URL`, or else on a server of its own. */
export async function createScratchDatabase(): Promise<Scratch> {
  const serverUrl = process.env.ROWHOUSE_TEST_DATABASE_URL;
  if (!serverUrl) return startScratchServer();

  const name = `rowhouse_test_${randomBytes(8).toString('hex')}`;
  const url = Object.assign(new URL(serverUrl), { pathname: name }).href;
  await connected(serverUrl, (client) =>
    client.query(`CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'UTF8'`),
  );
  return {
    url,
    async drop() {
      const made = await connected(url, (client) =>
        client.query<{ name: string }>(
          `SELECT name FROM service_database WHERE server = 'default' AND NOT attached
           EXCEPT SELECT name FROM place
           UNION SELECT name FROM common_database WHERE server = 'default'`,
        ),
      ).catch((error: unknown) => {
        // The control database was never used.
        if (codeOf(error) === '42P01') return { rows: [] };
        throw error;
      });
      await connected(serverUrl, async (client) => {
        for (const database of [...made.rows, { name }]) await dropDatabase(client, database.name);
      });
    },
  };
}

/** An embedded server in a temporary folder. */
export async function startScratchServer(
  settings: Record<string, string> = {},
): Promise<Scratch & { build: string }> {
  const dataDir = join(mkdtempSync(join(tmpdir(), 'rowhouse-')), 'data');
  // Under root, PostgreSQL's account must be able to pass through.
  if (process.getuid?.() === 0) chmodSync(dirname(dataDir), 0o711);
  const server = await joinEmbeddedServer(dataDir, { ...THROWAWAY, ...settings }).catch(
    (error: unknown) => {
      rmSync(dirname(dataDir), { recursive: true, force: true });
      throw error;
    },
  );
  return {
    url: server.url,
    build: server.build,
    async drop() {
      await server.leave();
      for (const folder of [server.folder, dataDir])
        rmSync(dirname(folder), { recursive: true, force: true });
    },
  };
}

async function connected<T>(url: string, use: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = new pg.Client(clientConfig(url));
  await client.connect();
  try {
    return await use(client);
  } finally {
    await client.end();
  }
}
