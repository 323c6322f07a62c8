import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { addMigrateCommands } from '../../src/cli/migrate.js';
import { addTenantCommands } from '../../src/cli/tenant.js';
import { refuseUrls } from '../../src/cli/url-guard.js';
import { readMigrations } from '../../src/migrations/files.js';
import { migrate } from '../../src/migrations/migrate.js';
import { describeDifference } from '../../src/migrations/shape.js';
import { packagePath } from '../../src/paths.js';
import { blog } from '../../src/services/blog/service.js';
import { attachTenant, planAttachment } from '../../src/tenants/attach/attach.js';
import { pruneAttached } from '../../src/tenants/attach/attached.js';
import { detachTenant } from '../../src/tenants/attach/detach.js';
import { inDatabase } from '../../src/tenants/databases.js';
import { fleetDrift } from '../../src/tenants/drift.js';
import { deleteTenant } from '../../src/tenants/lifecycle.js';
import { moveTenant, pruneTenant } from '../../src/tenants/transfer/move.js';
import { rowhouse } from '../support/cli.js';
import { killedAfter, newSlug, watching } from '../support/fleet.js';
import { asRoot, useRole } from '../support/migrations.js';
import { connect, eventually, sql, startServer } from '../support/server.js';

const MIGRATIONS = readMigrations(packagePath('prisma/blog/migrations'));
const LAST = MIGRATIONS.at(-1).name;
const addTag = (name) =>
  `INSERT INTO "Tag" (slug, name, "nameKey") VALUES ('${name}', '${name}', '${name}')`;
const quote = (name) => `"${name.replaceAll('"', '""')}"`;

const seeded = [];
const seeding = (service) => ({
  ...service,
  onTenantCreated({ tenant }) {
    if (tenant.slug === 'doomed') throw new Error('The hook has failed.');
    seeded.push(`${tenant.slug} ${service.name}`);
  },
});

// Hooks at the end run in the order of their definition.
afterAll(() => Promise.all([server.close(), both.close()]));
const role = useRole();
const appRole = useRole();
let server;
let both;
let url;
let original;
beforeAll(async () => {
  const start = async (services) => {
    ({ url } = await role.database());
    return startServer({ services, env: { DATABASE_URL: url, ROWHOUSE_SERVER_ALIAS: url } });
  };
  both = await start([blog, { ...blog, name: 'news', path: '/news', routes: [] }].map(seeding));
  server = await start([blog]);
  original = await role.database();
  const connection = await original.open();
  await migrate(connection, [{ schema: 'public', migrations: MIGRATIONS }]);
  await connection.query(addTag('old'));
  await connection.close();
});

/** The database of an app that Prisma has migrated. */
async function appDatabase(change = '') {
  const slug = newSlug();
  const name = `App "${slug}" it's`;
  await asRoot(`CREATE DATABASE ${quote(name)} TEMPLATE ${original.name} OWNER ${role.name}`);
  const run = async (text) =>
    (await inDatabase(server.fleet, { server: 'default', name }, (db) => db.query(text))).rows;
  await run(change);
  return { slug, name, sql: run };
}

const attach = ({ slug, name }, { on = server, fleet = on.fleet, patienceMs, ...input } = {}) =>
  attachTenant(fleet, { slug, database: name, ...input }, { patienceMs });
const exists = async ({ name }) =>
  (await sql(url, null, 'SELECT FROM pg_database WHERE datname = $1', [name])).length === 1;
const tagsOf = async ({ slug }) => {
  const fields = ['old', 'one', 'two', 'three'].map(
    (tag) => `${tag}: tag(slug: "${tag}") { name }`,
  );
  const headers = { 'x-tenant': slug, authorization: `Bearer ${server.adminToken}` };
  const { body } = await server.post(headers, `{ ${fields.join(' ')} }`);
  if (body.errors) return body.errors[0].extensions.code;
  return Object.values(body.data).flatMap((tag) => tag?.name ?? []);
};
const triggersOf = (app) => app.sql(`SELECT FROM pg_trigger WHERE tgname ~ '^rowhouse'`);
const ledgerOf = (app) => app.sql('SELECT * FROM public._prisma_migrations ORDER BY id');

async function expectUntouched(app, on = server) {
  expect(await app.sql(`SELECT FROM pg_namespace WHERE nspname = 'rowhouse'`)).toEqual([]);
  const { rows } = await on.fleet.control.query('SELECT FROM service_database WHERE slug = $1', [
    app.slug,
  ]);
  expect(rows).toEqual([]);
}

describe('attaching', () => {
  afterAll(() => server.expectNothingLeased());

  test('serves the rows, leaves the ledger alone, and can be undone and done again', async () => {
    const app = await appDatabase();
    const ledger = await ledgerOf(app);
    await attach(app);
    await app.sql(addTag('one'));
    expect(await tagsOf(app)).toEqual(['old', 'one']);

    expect(await detachTenant(server.fleet, app.slug)).toEqual({
      detached: [{ server: 'default', name: app.name }],
      retired: [],
      stillListed: false,
    });
    expect(await tagsOf(app)).toBe('TENANT_NOT_FOUND');
    expect(await triggersOf(app)).toEqual([]);
    await app.sql(addTag('three'));

    const again = { ...app, slug: newSlug() };
    await attach(again);
    await app.sql(addTag('two'));
    expect(await tagsOf(again)).toEqual(['old', 'one', 'two', 'three']);
    expect(
      await app.sql(`SELECT after ->> 'name' AS name FROM rowhouse.audit_entry ORDER BY id`),
    ).toEqual([{ name: 'one' }, { name: 'two' }]);
    expect(await ledgerOf(app)).toEqual(ledger);
    expect(await fleetDrift(server.fleet, { slugs: [again.slug] })).toMatchObject([
      { pending: [], drift: [] },
    ]);
  });

  test('an app under another role writes on, past an open transaction of its own', async () => {
    const app = await appDatabase(`GRANT ALL ON ALL TABLES IN SCHEMA public TO ${appRole.name};
      GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO ${appRole.name}`);
    const login = { username: appRole.name, password: appRole.name };
    const open = () => connect(Object.assign(new URL(url), login).href, app.name);
    const [slow, quick] = [await open(), await open()];
    await slow.query(`BEGIN; ${addTag('slow')}`);
    const attaching = attach(app);
    const waiting = `SELECT FROM pg_locks WHERE NOT granted AND relation = '"Tag"'::regclass`;
    await eventually(async () => expect((await quick.query(waiting)).rowCount).toBe(1));
    // Behind a statement that went on waiting, these would never end.
    for (const name of ['a', 'b']) await quick.query(addTag(name)).then(() => sleep(300));
    await slow.query('COMMIT');
    await attaching;
    await quick.query(addTag('c'));
    expect(await app.sql('SELECT actor FROM rowhouse.audit_entry')).toEqual([
      { actor: appRole.name },
    ]);
    await Promise.all([slow.end(), quick.end()]);
  });

  test('gives up on a table that is never free, and takes back what it has added', async () => {
    const app = await appDatabase();
    await inDatabase(server.fleet, { server: 'default', name: app.name }, async (holder) => {
      await holder.query(`BEGIN; ${addTag('slow')}`);
      await expect(attach(app, { patienceMs: 300 })).rejects.toThrow(
        /"Tag" was never free, because of process \d+/,
      );
      await holder.query('COMMIT');
    });
    await expectUntouched(app);
  });

  test('reports differences that do no harm', async () => {
    const app = await appDatabase(`CREATE TABLE notes (); DROP INDEX "Post_search_idx";
      ALTER TABLE "Post" SET (fillfactor = 80)`);
    const { adds, differences } = await planAttachment(server.fleet, {
      slug: app.slug,
      database: app.name,
    });
    expect(differences.map(describeDifference)).toEqual([
      'changed table public."Post"',
      'missing index public."Post_search_idx"',
      'extra table public.notes',
    ]);
    expect(adds).toEqual([
      'schema rowhouse',
      ...['Post', 'PostTag', 'Tag', 'User'].map(
        (table) => `trigger rowhouse_audit on public."${table}"`,
      ),
    ]);
    await expectUntouched(app);
  });

  test('runs the hook only for the services that get a new database', async () => {
    const app = await appDatabase();
    const { databases } = await attach(app, { on: both, service: 'news' });
    expect(databases).toEqual({ news: app.name, blog: expect.stringMatching(/^rh_/) });
    expect(seeded).toEqual([`${app.slug} blog`]);
    const { retired } = await detachTenant(both.fleet, app.slug);
    expect(retired).toEqual([{ server: 'default', name: databases.blog }]);
    expect(await pruneTenant(both.fleet, app.slug)).toEqual([databases.blog]);
    expect(await exists(app)).toBe(true);
  });

  test.each([/COMMENT ON SCHEMA/, /CREATE TRIGGER rowhouse_audit/])(
    'runs again if killed after %s',
    async (pattern) => {
      const app = await appDatabase();
      await killedAfter(server, pattern, (fleet) => attach(app, { fleet }));
      expect(await tagsOf(app)).toBe('TENANT_NOT_FOUND');
      await attach(app);
      expect(await tagsOf(app)).toEqual(['old']);
      expect(await triggersOf(app)).toHaveLength(4);
    },
  );

  test('the commands say what they do', async () => {
    const app = await appDatabase();
    const run = (...args) =>
      rowhouse(['tenant', ...args], { env: { ...server.env, ROWHOUSE_SERVER_ALIAS: url } });
    expect(await run('attach', app.slug, app.name)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/Rowhouse adds:\n {2}schema rowhouse\n[^]*\nAttached/),
    });
    expect(await run('delete', app.slug, '--yes')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`rowhouse tenant delete ${app.slug} --drop-attached --yes\n`),
    });
    const moved = await appDatabase();
    await attach(moved);
    expect((await run('move', moved.slug, 'alias')).stdout).toContain(
      `rowhouse tenant prune ${moved.slug} --drop-attached --yes\n`,
    );
    expect(await run('detach', app.slug)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('no longer listed'),
    });
  });

  test.each([
    ['tenant attach x URL', "expected a database's name"],
    ['tenant attach x app:secret@127.0.0.1/db', "expected a database's name"],
    ['tenant attach x db --server URL', "expected a server's name"],
    ['tenant move x URL', "expected a server's name"],
    ['tenant detach URL', "expected a tenant's slug"],
    ['tenant restore x URL', 'expected the file'],
    ['migrate status --tenant URL', "expected a tenant's slug"],
    ['tenant attach x db --url=URL', "unknown option '--url=postgresql://…"],
  ])('"%s" is refused without the password', async (line, problem) => {
    let said = '';
    const program = new Command()
      .exitOverride()
      .configureOutput({ writeErr: (text) => (said = text) });
    for (const add of [refuseUrls, addTenantCommands, addMigrateCommands]) add(program);
    const args = line.replace('URL', 'postgresql://app:secret@127.0.0.1/db').split(' ');
    await program.parseAsync(args, { from: 'user' }).catch(({ message }) => (said ||= message));
    expect(said).toContain(problem);
    expect(said).not.toContain('secret');
  });
});

describe('a refusal changes nothing', () => {
  const last = `WHERE migration_name = '${LAST}'`;
  test.each([
    [`DELETE FROM _prisma_migrations ${last}`, `It is behind, and lacks: ${LAST}`],
    [
      `UPDATE _prisma_migrations SET finished_at = NULL ${last}`,
      `Failed or still running: ${LAST}`,
    ],
    [
      `UPDATE _prisma_migrations SET checksum = 'x' ${last}`,
      `Edited since they were applied: ${LAST}`,
    ],
    [
      `UPDATE _prisma_migrations SET migration_name = 'next' ${last}`,
      'unknown to this service: next',
    ],
    ['DROP TABLE _prisma_migrations', 'It has no migration in _prisma_migrations'],
    ['ALTER TABLE "Tag" DROP name', 'missing column public."Tag".name'],
    [
      'ALTER TABLE "Tag" ALTER name TYPE varchar(9)',
      'expected text NOT NULL; found character varying(9) NOT NULL',
    ],
    ['DROP INDEX "Tag_slug_key"', 'missing index public."Tag_slug_key"'],
    ['ALTER TABLE "Tag" ENABLE ROW LEVEL SECURITY', 'changed table public."Tag"'],
  ])('after %s', async (change, problem) => {
    const app = await appDatabase(change);
    await expect(attach(app)).rejects.toThrow(problem);
    await expectUntouched(app);
  });

  test("for another role's table, until the grant that it names", async () => {
    const app = await appDatabase();
    await asRoot(`ALTER TABLE "Tag" OWNER TO ${appRole.name}`, app.name);
    const grant = `GRANT ${appRole.name} TO ${role.name}`;
    await expect(attach(app)).rejects.toThrow(grant);
    await expectUntouched(app);
    await asRoot(grant);
    await attach(app);
    await asRoot(`REVOKE ${appRole.name} FROM ${role.name}`);
  });

  test("for what is no app's database", async () => {
    const latin = `${role.name}_latin`;
    await asRoot(
      `CREATE DATABASE ${latin} TEMPLATE template0 ENCODING LATIN1 LOCALE 'C' OWNER ${role.name}`,
    );
    const foreign = await appDatabase('CREATE SCHEMA rowhouse; CREATE TABLE rowhouse.mine ()');
    for (const [name, problem] of [
      ['nowhere', 'has no such database'],
      ['template1', 'It is a template.'],
      [latin, 'Its encoding is LATIN1'],
      [foreign.name, 'a schema "rowhouse" of its own'],
      [new URL(url).pathname.slice(1), 'It is a control database'],
      [new URL(both.env.DATABASE_URL).pathname.slice(1), 'It is a control database'],
      [(await server.createTenant()).database, 'Rowhouse has made it'],
    ]) {
      await expect(attach({ slug: 'refused', name })).rejects.toThrow(problem);
    }
  });
});

test('of several at once, under any server name and installation, one gets the database', async () => {
  const app = await appDatabase();
  const ways = [{}, {}, { server: 'alias' }, { on: both }];
  const results = await Promise.allSettled(
    ways.map((way) => attach({ ...app, slug: newSlug() }, way)),
  );
  const refusals = results.flatMap(({ reason }) => reason?.message ?? []);
  expect(refusals).toEqual(Array(3).fill(expect.stringContaining('belongs to the tenant')));
  expect(await triggersOf(app)).toHaveLength(4);
  for (const way of ways) {
    await expect(attach(app, way)).rejects.toThrow('belongs to the tenant');
  }
});

describe('an attached database is not dropped', () => {
  test('by a creation that fails', async () => {
    const app = { ...(await appDatabase()), slug: 'doomed' };
    await expect(attach(app, { on: both })).rejects.toThrow('The hook has failed.');
    await expectUntouched(app, both);
  });

  test('by a deletion, unless it is told to', async () => {
    const app = await appDatabase();
    await attach(app);
    const { errors } = await server.admin(
      `mutation { deleteTenant(slug: "${app.slug}", confirm: "${app.slug}") }`,
    );
    expect(errors).toMatchObject([{ message: expect.stringContaining('Nothing was deleted') }]);
    // As every earlier version begins a deletion.
    await expect(
      server.fleet.control.query(`UPDATE service_database SET state = 'SCRAP' WHERE slug = $1`, [
        app.slug,
      ]),
    ).rejects.toThrow('must not drop it');
    expect(await tagsOf(app)).toEqual(['old']);
    await deleteTenant(server.fleet, app.slug, { dropAttached: true });
    expect(await exists(app)).toBe(false);
  });

  describe("while another role's session is in it", () => {
    const login = { username: appRole.name, password: appRole.name };
    const enter = ({ name }) => connect(Object.assign(new URL(url), login).href, name);
    const drop = ({ slug }, fleet = server.fleet) =>
      deleteTenant(fleet, slug, { dropAttached: true });
    /** The session comes after the check, so the drop goes on to close the database. */
    async function dropPastCheck(app, onClosed) {
      let session;
      let steps = 0;
      const step = async (servers) => {
        if (++steps === 1) session = await enter(app);
        else await onClosed(servers);
      };
      const pattern = /DELETE FROM tenant WHERE|pg_terminate_backend/;
      const error = await watching(server, pattern, step, (fleet) => drop(app, fleet)).catch(
        String,
      );
      await session.end();
      return error;
    }
    let app;
    beforeEach(async () => {
      app = await appDatabase();
      await attach(app);
    });

    test('and the refusal changes nothing', async () => {
      const session = await enter(app);
      await expect(drop(app)).rejects.toThrow(
        `process ${session.processID} of the role ${appRole.name}, which Rowhouse may not end`,
      );
      await (await enter(app)).end();
      expect(await tagsOf(app)).toEqual(['old']);
      await session.end();
    });

    test('and a drop that fails opens it again', async () => {
      expect(await dropPastCheck(app, () => Promise.reject(new Error('Failed.')))).toBe(
        `Error: Failed.\nTo keep the database instead, run: rowhouse tenant detach ${app.slug}`,
      );
      await (await enter(app)).end();
    });

    test('and detaching opens what a killed drop has left closed', async () => {
      await dropPastCheck(app, (servers) => servers.close());
      await expect(enter(app)).rejects.toThrow('not currently accepting connections');
      await expect(attach(app)).rejects.toThrow(
        `ALTER DATABASE ${quote(app.name)} ALLOW_CONNECTIONS true`,
      );
      await detachTenant(server.fleet, app.slug);
      await (await enter(app)).end();
      expect(await triggersOf(app)).toEqual([]);
    });
  });

  test('if another has taken its name', async () => {
    const app = await appDatabase();
    await attach(app);
    await asRoot(`DROP DATABASE ${quote(app.name)} WITH (FORCE)`);
    await asRoot(`CREATE DATABASE ${quote(app.name)} OWNER ${role.name}`);
    await expect(deleteTenant(server.fleet, app.slug, { dropAttached: true })).rejects.toThrow(
      'no longer the one',
    );
    await detachTenant(server.fleet, app.slug);
    await expectUntouched(app);
  });

  test('by pruning after a move, unless it is told to', async () => {
    const [kept, dropped] = [await appDatabase(), await appDatabase()];
    for (const app of [kept, dropped]) {
      await attach(app);
      await moveTenant(server.fleet, app.slug, 'alias');
      expect(await pruneTenant(server.fleet, app.slug)).toEqual([]);
      await expect(deleteTenant(server.fleet, app.slug)).rejects.toThrow('Nothing was deleted');
      expect(await pruneAttached(server.fleet, app.slug, app === dropped)).toEqual([app.name]);
    }
    expect([await exists(kept), await exists(dropped)]).toEqual([true, false]);
    expect(await detachTenant(server.fleet, kept.slug)).toMatchObject({ stillListed: true });
    await kept.sql(addTag('one'));
    expect(await tagsOf(kept)).toEqual(['old']);
  });
});
