import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { SignJWT } from 'jose';
import { benchPath, generate } from './install.js';
import { copyDatabase } from './rowhouse.js';
import { startServer } from './server.js';

const SECRET = randomBytes(32).toString('hex');

/** The same tables, indexes and rows, with none of Rowhouse's triggers or own tables. */
export async function copyForPeers(lab, template, name) {
  await copyDatabase(lab, template, [name]);
  const triggers = await lab.sql(
    name,
    'DROP SCHEMA rowhouse CASCADE',
    'DROP TABLE _prisma_migrations',
    `SELECT format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass) AS drop
     FROM pg_trigger WHERE NOT tgisinternal`,
  );
  await lab.sql(name, ...triggers.map(({ drop }) => drop), 'VACUUM ANALYZE');
}

/** A tenant's database is named by `prefix` and its slug. */
export function startStock(lab, prefix, script = 'peers/stock/blog.js') {
  const schema = readFileSync(benchPath('peers/stock/schema.prisma'), 'utf8');
  generate('stock', schema, 'prisma/client.ts');
  const env = { DATABASE_URL_PREFIX: lab.url(prefix), SECRET };
  return startServer(lab, 'stock', { script: benchPath(script), env });
}

/** The token of the first author. */
export function stockToken(tenant) {
  return new SignJWT({ sub: '1', aud: tenant })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('12h')
    .sign(Buffer.from(SECRET));
}

/** For the peers that serve one database. */
export function startPeer(lab, name, database) {
  const env = { DATABASE_URL: lab.url(database), GRAPHILE_ENV: 'production' };
  return startServer(lab, name, { script: benchPath(`peers/${name}.js`), env });
}
