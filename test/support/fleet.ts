import { randomBytes } from 'node:crypto';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Servers } from '../../src/database/servers.js';
import { isTenantSchema, parseLocation, untranslate } from '../../src/database/space.js';
import { defineJob } from '../../src/index.js';
import { packagePath } from '../../src/paths.js';
import { blog } from '../../src/services/blog/service.js';
import { Control } from '../../src/tenants/control.js';
import { Directory } from '../../src/tenants/directory.js';
import { restoreTenant } from '../../src/tenants/transfer/restore.js';
import { tempFolder } from './cli.js';
import { sql } from './server.js';

export const addTag = defineJob({
  name: 'add-tag',
  run: ({ prisma }, name) => prisma.tag.create({ data: { name, slug: name, nameKey: name } }),
});

/** The blog with a job, and with further migrations after its own, by name. */
export function release(further = {}) {
  const migrations = tempFolder();
  cpSync(packagePath('prisma/blog/migrations'), migrations, { recursive: true });
  for (const [name, text] of Object.entries(further)) {
    mkdirSync(join(migrations, name));
    writeFileSync(join(migrations, name, 'migration.sql'), text);
  }
  return { ...blog, migrations, jobs: [...(blog.jobs ?? []), addTag] };
}

/** A working folder in which the `rowhouse` command hosts the blog with a release's migrations. */
export function projectOf({ migrations }) {
  const folder = tempFolder();
  const source = JSON.stringify(packagePath('dist/services/blog/service.js'));
  writeFileSync(join(folder, 'package.json'), '{ "rowhouse": { "services": "services.mjs" } }');
  writeFileSync(
    join(folder, 'services.mjs'),
    `import { blog } from ${source};
     export default [{ ...blog, migrations: ${JSON.stringify(migrations)} }];`,
  );
  return folder;
}

export function restore({ fleet }, slug, file, onStray = () => {}) {
  return restoreTenant(fleet, { slug }, file, { onStray });
}

/** SQL on the database that is the tenant's now, on whichever server. */
export async function sqlOf({ fleet, installation: { config } }, slug, text, values) {
  const { server, databases } = await fleet.directory.current(slug);
  return sql(config.servers.get(server) ?? config.databaseUrl, databases.blog, text, values);
}

/** Every row, sequence, constraint and trigger of a tenant, read without the archive code. */
export async function contentsOf(server, slug) {
  const { databases } = await server.fleet.directory.current(slug);
  const isOwn = (schema) => isTenantSchema(parseLocation(databases.blog), schema);
  const [contents] = await sqlOf(
    server,
    slug,
    `SELECT (SELECT json_object_agg(name, query_to_xml(
         format('SELECT t::text FROM ONLY %s t ORDER BY 1', name), true, true, '')::text)
       FROM (SELECT format('%I.%I', nspname, relname) AS name
         FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
         WHERE relkind IN ('r', 'm') AND relispopulated AND ${isOwn('nspname')}
           AND relname <> '_prisma_migrations') tables) AS rows,
       ARRAY(SELECT concat(sequencename, ' ', last_value) FROM pg_sequences
         WHERE ${isOwn('schemaname')} ORDER BY 1) AS sequences,
       ARRAY(SELECT concat(conrelid::regclass, ' ', pg_get_constraintdef(k.oid))
         FROM pg_constraint k JOIN pg_namespace n ON n.oid = connamespace
         WHERE conrelid >= 16384 AND ${isOwn('nspname')} ORDER BY 1) AS constraints,
       ARRAY(SELECT concat(pg_get_triggerdef(g.oid), ' ', tgenabled)
         FROM pg_trigger g JOIN pg_class c ON c.oid = tgrelid JOIN pg_namespace n ON n.oid = relnamespace
         WHERE NOT tgisinternal AND ${isOwn('nspname')} ORDER BY 1) AS triggers`,
  );
  return JSON.parse(untranslate(JSON.stringify(contents)));
}

/** The databases that exist on the server of `url` for a slug, whatever the directory says. */
export async function databasesOf(url, slug) {
  const pattern = `^rh_${slug.replaceAll('-', '_')}_blog_`;
  const rows = await sql(url, null, 'SELECT datname FROM pg_database WHERE datname ~ $1', [
    pattern,
  ]);
  return rows.map(({ datname }) => datname);
}

/** The same with the schemas that exist in the server's common databases: the slug's, and nobody's. */
export async function locationsOf({ env: { DATABASE_URL: url } }, slug) {
  const found = await databasesOf(url, slug);
  const others = await sql(url, null, 'SELECT name FROM service_database WHERE slug <> $1', [slug]);
  for (const common of await sql(url, null, 'SELECT name FROM common_database WHERE ready')) {
    const schemas = `SELECT DISTINCT current_database() || '/' || replace(nspname, '_rh', '') AS name
      FROM pg_namespace WHERE nspname ~ '^t[0-9]+_'`;
    for (const { name } of await sql(url, common.name, schemas)) {
      if (!others.some((other) => other.name === name)) found.push(name);
    }
  }
  return found;
}

export const newSlug = () => `t${randomBytes(5).toString('hex')}`;

/** Runs `action` on connections of its own, and calls `then` after each statement that matches. */
export async function watching({ fleet, installation: { config } }, pattern, then, action) {
  const servers = new Servers(config.databaseUrl, config.servers, 4);
  const watch = (owner, method, textAt) => {
    const send = owner[method].bind(owner);
    owner[method] = async (...args) => {
      const result = await send(...args);
      if (pattern.test(args[textAt].text ?? args[textAt])) await then(servers);
      return result;
    };
    return owner;
  };
  for (const { pool } of servers.pools) {
    for (const method of ['session', 'borrow']) {
      const lend = pool[method].bind(pool);
      // A borrowed connection goes back to the pool as it was.
      const ways = method === 'borrow' ? ['query', 'send'] : ['query'];
      const watched = (work) => (lent) => {
        for (const way of ways) watch(lent, way, 0);
        return work(lent).finally(() => ways.forEach((way) => delete lent[way]));
      };
      pool[method] = (name, work, space) => lend(name, watched(work), space);
    }
    watch(pool, 'query', 1);
  }
  const control = new Control(servers);
  const directory = new Directory(control, () => {});
  try {
    return await action({ ...fleet, servers, control, directory });
  } finally {
    await Promise.all([directory.close(), servers.close()]);
  }
}

/** What PostgreSQL sees of a process that is killed after a statement: all its connections end. */
export async function killedAfter(server, pattern, action) {
  let killed = false;
  const kill = async (servers) => {
    killed = true;
    await servers.close();
    throw new Error('Killed');
  };
  await Promise.allSettled([watching(server, pattern, kill, action)]);
  expect(killed).toBe(true);
}
