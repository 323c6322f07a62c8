import { randomBytes } from 'node:crypto';
import { copyTemplate } from '../database/create-database.js';
import { dropDatabase } from '../database/drop-database.js';
import { DEFAULT_SERVER, Servers } from '../database/servers.js';
import { joinEmbeddedServer } from '../embedded/server.js';
import type { Migration } from '../migrations/files.js';
import { migrate } from '../migrations/migrate.js';
import { environment, readConfig } from '../settings/config.js';
import { prismaUrl } from '../settings/database-url.js';
import { inDatabase } from '../tenants/databases.js';

/** A database on the default server with these migrations applied, for as long as `use` takes. */
export async function withShadowDatabase<T>(
  migrations: readonly Migration[],
  use: (url: string) => Promise<T>,
): Promise<T> {
  const { databaseUrl, dataDir, postgresBin, maxConnections, templateDatabase } =
    readConfig(environment());
  const embedded = databaseUrl ? undefined : await joinEmbeddedServer(dataDir, {}, postgresBin);
  const url = databaseUrl ?? embedded?.url ?? '';
  const servers = new Servers(url, new Map(), maxConnections);
  const server = DEFAULT_SERVER;
  const name = `rh_shadow_${randomBytes(8).toString('hex')}`;
  try {
    await inDatabase({ servers }, { server }, (connection) =>
      copyTemplate(connection, name, templateDatabase),
    );
    try {
      await inDatabase({ servers }, { server, name }, (connection) =>
        migrate(connection, [{ schema: 'public', migrations }]),
      );
      return await use(prismaUrl(Object.assign(new URL(url), { pathname: name }).href));
    } finally {
      await inDatabase({ servers }, { server }, (connection) => dropDatabase(connection, name));
    }
  } finally {
    await servers.close();
    await embedded?.leave();
  }
}
