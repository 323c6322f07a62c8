import { randomBytes } from 'node:crypto';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { joinEmbeddedServer } from '../database/embedded/server.js';
import { codeOf } from '../errors.js';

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
  await query(serverUrl, `CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'UTF8'`);
  return {
    url,
    async drop() {
      const made = await query(
        url,
        `SELECT name FROM service_database WHERE server = 'default'`,
      ).catch((error: unknown) => {
        // The control database was never used.
        if (codeOf(error) === '42P01') return [];
        throw error;
      });
      for (const database of [...made.map((row) => row.name), name]) {
        await query(
          serverUrl,
          `DROP DATABASE IF EXISTS ${pg.escapeIdentifier(database)} WITH (FORCE)`,
        );
      }
    },
  };
}

/** An embedded server in a temporary folder. */
export async function startScratchServer(settings: Record<string, string> = {}): Promise<Scratch> {
  const dataDir = join(mkdtempSync(join(tmpdir(), 'rowhouse-')), 'data');
  // Under root, PostgreSQL's account must be able to pass through.
  if (process.getuid?.() === 0) chmodSync(dirname(dataDir), 0o711);
  const server = await joinEmbeddedServer(dataDir, { ...THROWAWAY, ...settings });
  return {
    url: server.url,
    async drop() {
      await server.leave();
      for (const folder of [server.folder, dataDir])
        rmSync(dirname(folder), { recursive: true, force: true });
    },
  };
}

async function query(connectionString: string, text: string): Promise<{ name: string }[]> {
  const client = new pg.Client({ connectionString });
  await client.connect();
  try {
    return (await client.query<{ name: string }>(text)).rows;
  } finally {
    await client.end();
  }
}
