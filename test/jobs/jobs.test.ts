import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Arg, Ctx, Mutation, Resolver } from 'type-graphql';
import * as api from '../../src/index.js';
import { packagePath } from '../../src/paths.js';
import { blog } from '../../src/services/blog/service.js';
import { deleteTenant, setTenantStatus } from '../../src/tenants/lifecycle.js';
import { signUp } from '../support/blog.js';
import { launch, rowhouse, tempFolder } from '../support/cli.js';
import { eventually, sql, useServer } from '../support/server.js';
import { serviceWithJobs } from './service.js';

const hooks = {};
const { mark, service } = serviceWithJobs(api, blog, hooks);

@Resolver()
class Enqueuer {
  @Mutation(() => Boolean)
  async mark(@Arg('name', () => String) name, @Ctx() context) {
    await mark.enqueue(context, { name, next: { name: `${name} again` } });
    return true;
  }
}

const marks = async (tenant) =>
  (await tenant.sql('SELECT name FROM "Tag" ORDER BY id')).map((r) => r.name);
const emptied = (server, tenant) =>
  eventually(async () =>
    expect(await server.installation.queue.list({ tenantId: tenant.id })).toEqual([]),
  );

afterEach(() => delete hooks.during);

describe('in the server', () => {
  const server = useServer({
    services: [{ ...service, resolvers: [...service.resolvers, Enqueuer] }],
    env: { ROWHOUSE_MAX_CONNECTIONS: '7' },
  });

  test('a job and the job that it enqueues run with the tenant, actor and request id', async () => {
    const [tenant, other] = [await server.createTenant(), await server.createTenant()];
    const { token } = await signUp(tenant, 'ada');
    const seen = [];
    hooks.during = ({ tenant, actor, requestId }) => seen.push([tenant.slug, actor, requestId]);

    await tenant.ask(
      'mutation { mark(name: "a") }',
      {},
      { token, headers: { 'x-request-id': 'r-1' } },
    );
    await emptied(server, tenant);

    expect(await marks(tenant)).toEqual(['a', 'a again']);
    expect(await marks(other)).toEqual([]);
    expect(seen).toEqual(Array(2).fill([tenant.slug, 'ada', 'r-1']));
    expect(
      await tenant.sql(`SELECT actor, request_id FROM rowhouse.audit_entry WHERE entity = 'Tag'`),
    ).toEqual(Array(2).fill({ actor: 'ada', request_id: 'r-1' }));
  });

  test('no job runs after a rollback, of the transaction or of a savepoint', async () => {
    const tenant = await server.createTenant();
    const failing = (name) => async (context) => {
      await mark.enqueue(context, { name });
      throw new Error('No');
    };
    await expect(tenant.work(failing('rolled back'))).rejects.toThrow('No');
    await tenant.work(async (context) => {
      await expect(context.prisma.$transaction(() => failing('undone')(context))).rejects.toThrow(
        'No',
      );
      await mark.enqueue(context, { name: 'kept' });
    });
    await emptied(server, tenant);
    expect(await marks(tenant)).toEqual(['kept']);
  });

  test.each([
    ['succeeds', 'NULL;', ['late']],
    ['fails', `RAISE 'refused';`, []],
  ])('a worker waits for a slow commit that then %s', async (_, ending, expected) => {
    const tenant = await server.createTenant();
    const blocker = await tenant.connect();
    await blocker.query(`
      CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN PERFORM pg_advisory_xact_lock(7); ${ending} RETURN NULL; END $$;
      CREATE CONSTRAINT TRIGGER slow AFTER INSERT ON rowhouse.job INITIALLY DEFERRED
        FOR EACH ROW EXECUTE FUNCTION slow();
      SELECT pg_advisory_lock(7)`);
    const enqueued = tenant
      .work((context) => mark.enqueue(context, { name: 'late' }))
      .catch(() => {});
    const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`;
    await eventually(async () => expect(await tenant.sql(waiting)).toHaveLength(2));
    await blocker.end();
    await enqueued;
    await emptied(server, tenant);
    expect(await marks(tenant)).toEqual(expected);
  });

  test('a job that is delivered twice has one effect', async () => {
    const tenant = await server.createTenant();
    hooks.during = () =>
      sql(
        server.env.DATABASE_URL,
        null,
        `INSERT INTO pgboss.job (name, data, singleton_key)
        SELECT name, data, singleton_key FROM pgboss.job WHERE state = 'active'`,
      );
    await tenant.work((context) => mark.enqueue(context, { name: 'once' }));
    await emptied(server, tenant);
    expect(await marks(tenant)).toEqual(['once']);
  });

  test('a failing job is retried, then listed as failed, and can be retried by hand', async () => {
    const tenant = await server.createTenant();
    const jobs = (...args) => rowhouse(['jobs', ...args], { env: server.env });
    hooks.during = () => Promise.reject(new Error('No mail server'));
    await tenant.work((context) => mark.enqueue(context, { name: 'mail' }));
    await eventually(async () =>
      expect(await server.installation.queue.list({ failed: true })).toHaveLength(1),
    );

    const listed = JSON.parse((await jobs('list', '--failed', '--json')).stdout);
    expect(listed).toEqual([
      {
        id: expect.any(String),
        tenant: tenant.slug,
        service: 'blog',
        name: 'mark',
        state: 'failed',
        attempts: 2,
        error: 'No mail server',
      },
    ]);
    expect(await marks(tenant)).toEqual(['mail gave up: No mail server']);

    delete hooks.during;
    expect(await jobs('retry', listed[0].id)).toEqual({
      status: 0,
      stdout: '1 job will run again.\n',
      stderr: '',
    });
    await emptied(server, tenant);
    expect(await marks(tenant)).toEqual(['mail gave up: No mail server', 'mail']);
  });

  test.each([
    ['lacks a parameter', 'SELECT $1::int'],
    ['raises the code of an outage', `DO $$ BEGIN RAISE SQLSTATE '57P01'; END $$`],
    ['ends its own connection', 'SELECT pg_terminate_backend(pg_backend_pid())'],
  ])('a job whose statement %s fails, and is not taken for an outage', async (_, statement) => {
    const tenant = await server.createTenant();
    hooks.during = ({ prisma }) => prisma.$executeRawUnsafe(statement);
    await tenant.work((context) => mark.enqueue(context, { name: 'faulty' }));
    await eventually(async () =>
      expect(await server.installation.queue.list({ tenantId: tenant.id })).toMatchObject([
        { state: 'failed', attempts: 2 },
      ]),
    );
    const logged = server.logs.filter((line) => line.tenant === tenant.slug);
    expect(logged.filter(({ msg }) => msg === 'A job failed')).toHaveLength(2);
    await deleteTenant(server.fleet, tenant.slug);
  });

  test("a job runs though a sibling's savepoint was rolled back meanwhile", async () => {
    const tenant = await server.createTenant();
    await tenant.work((context) =>
      Promise.allSettled([
        context.prisma.$transaction(async (prisma) => {
          await prisma.tag.count();
          throw new Error('Undo');
        }),
        context.prisma.tag.count().then(() => mark.enqueue(context, { name: 'after' })),
        mark.enqueue(context, { name: 'beside' }),
      ]),
    );
    await emptied(server, tenant);
    expect((await marks(tenant)).sort()).toEqual(['after', 'beside']);
  });

  test('jobs wait while their tenant is in maintenance, and keep their attempts', async () => {
    const tenant = await server.createTenant();
    await tenant.work(async (context) => {
      await mark.enqueue(context, { name: 'later' });
      await setTenantStatus(server.fleet, tenant.slug, 'MAINTENANCE');
    });
    await eventually(async () => {
      const entries = await sql(
        server.env.DATABASE_URL,
        null,
        'SELECT state, retry_count, started_on FROM pgboss.job',
      );
      expect(entries).toEqual([{ state: 'retry', retry_count: 0, started_on: null }]);
    });
    expect(await marks(tenant)).toEqual([]);

    await setTenantStatus(server.fleet, tenant.slug, 'ACTIVE');
    await emptied(server, tenant);
    expect(await marks(tenant)).toEqual(['later']);
  });

  test('jobs go when their tenant is deleted, and do not reach a later tenant of that slug', async () => {
    const first = await server.createTenant('reused');
    await first.work(async (context) => {
      await mark.enqueue(context, { name: 'stale' });
      await setTenantStatus(server.fleet, 'reused', 'MAINTENANCE');
    });
    await deleteTenant(server.fleet, 'reused');
    const second = await server.createTenant('reused');
    const control = (text) => sql(server.env.DATABASE_URL, null, text);

    await control(`UPDATE pgboss.job SET created_on = now() - interval '1 hour'`);
    await server.installation.queue.dropOrphans();
    expect(await control('SELECT FROM pgboss.job')).toEqual([]);
    expect(await marks(second)).toEqual([]);
  });

  test("one tenant's backlog does not hold up another's jobs", async () => {
    const [busy, quiet] = [await server.createTenant(), await server.createTenant()];
    const enqueue = (tenant, name, count) =>
      tenant.work(async (context) => {
        for (let i = 0; i < count; i++) await mark.enqueue(context, { name });
      });
    const order = [];
    let release;
    const held = new Promise((resolve) => (release = resolve));
    hooks.during = (_, name) => (order.push(name), held);

    await enqueue(busy, 'b', 20);
    await eventually(() => expect(order).toEqual(['b']));
    await enqueue(quiet, 'q', 3);
    release();
    await emptied(server, busy);
    expect(order.join('')).toBe('bbqbqbq'.padEnd(23, 'b'));
  });

  test('a job that the service does not list is refused when it is enqueued', async () => {
    const tenant = await server.createTenant();
    const stray = api.defineJob({ name: 'stray', run: async () => {} });
    await expect(tenant.work((context) => stray.enqueue(context, {}))).rejects.toThrow(
      'The service "blog" does not list "stray" in its jobs.',
    );
  });
});

describe('in `rowhouse worker`', () => {
  // It hosts no jobs, and so starts no worker.
  const server = useServer({ services: [{ ...blog, jobs: [] }] });
  const cwd = tempFolder();
  const built = (path) => JSON.stringify(pathToFileURL(packagePath(path)));
  writeFileSync(
    join(cwd, 'package.json'),
    '{ "type": "module", "rowhouse": { "services": "services.js" } }',
  );
  writeFileSync(
    join(cwd, 'services.js'),
    `import * as api from ${built('dist/index.js')};
     import { blog } from ${built('dist/services/blog/service.js')};
     import { serviceWithJobs } from ${built('test/jobs/service.js')};
     export default [serviceWithJobs(api, blog).service];`,
  );

  test('a job whose worker is killed halfway is taken up again, with one effect', async () => {
    const tenant = await server.createTenant();
    const app = await api.createApp({ services: [service], env: server.env });
    await app.withTenant(tenant.slug, (context) => mark.enqueue(context, { name: 'survivor' }));
    await app.close();

    const doomed = launch(['worker'], { cwd, env: { ...server.env, HANG: '1' } });
    await eventually(() => expect(doomed.output.stdout).toContain('hanging'));
    await doomed.stop('SIGKILL');
    expect(await marks(tenant)).toEqual([]);

    const heir = launch(['worker'], { cwd, env: server.env });
    await eventually(async () => expect(await marks(tenant)).toEqual(['survivor']), 60_000);
    await emptied(server, tenant);
    expect(await heir.stop()).toMatchObject({ status: 0, stderr: '' });
    expect(await marks(tenant)).toEqual(['survivor']);
  }, 120_000);
});
