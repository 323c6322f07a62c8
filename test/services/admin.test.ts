import { migrateFleet } from '../../src/tenants/rollout.js';
import { failJob, withFailingJob } from '../support/failing-job.js';
import { release, sqlOf } from '../support/fleet.js';
import { lockTags, tagsOf } from '../support/probe.js';
import { codeOf, eventually, startServer, useServer } from '../support/server.js';

const server = useServer({ services: [withFailingJob()] });
const control = (text, values) => server.fleet.control.query(text, values);
const dayOf = (ago) => new Date(Date.now() - ago * 86_400_000).toISOString().slice(0, 10);
let acme, globex;

beforeAll(async () => {
  acme = await server.createTenant('acme');
  globex = await server.createTenant('globex', { placement: 'SCHEMA' });
  await server.admin(`mutation {
    updateTenant(slug: "globex", input: { name: "Société Générale 100%", domains: ["news.example.org"] }) { id }
  }`);
});

/** Runs `use` beside a second process of the same installation. */
async function withSecond(options, use) {
  const second = await startServer({ services: [withFailingJob()], env: server.env, ...options });
  try {
    await use(second);
  } finally {
    await second.close();
  }
}

/** Tenants that are in the directory alone, on a server that this process does not know. */
async function withRows(count, use) {
  await control(`INSERT INTO tenant (id, slug, name, server, status)
    SELECT gen_random_uuid(), 'row-' || 100 + n, 'Row', 'lost', 'SUSPENDED' FROM generate_series(1, ${count}) n`);
  await use().finally(() => control(`DELETE FROM tenant WHERE server = 'lost'`));
}

test('counts the tenants by status, placement and server', () =>
  withRows(3, async () => {
    const { data } = await server.admin(`{ fleet { tenantCount
      byStatus { status count } byPlacement { placement count } byServer { server configured count } } }`);
    expect(data.fleet).toEqual({
      tenantCount: 5,
      byStatus: Object.entries({ ACTIVE: 2, READ_ONLY: 0, MAINTENANCE: 0, SUSPENDED: 3 }).map(
        ([status, count]) => ({ status, count }),
      ),
      byPlacement: [
        { placement: 'DATABASE', count: 4 },
        { placement: 'SCHEMA', count: 1 },
      ],
      byServer: [
        { server: 'default', configured: true, count: 2 },
        { server: 'lost', configured: false, count: 3 },
      ],
    });
  }));

test.each([
  ['search: "ACM"', ['acme']],
  ['search: " generale  SOCIÉTÉ "', ['globex']],
  ['search: "news.example"', ['globex']],
  ['search: "%"', ['globex']],
  ['search: "acme news"', []],
  ['search: " "', ['acme', 'globex']],
  ['placement: SCHEMA, status: ACTIVE, server: "DEFAULT"', ['globex']],
  ['status: SUSPENDED', []],
  ['server: "eu"', []],
])('tenants(%s) finds %j', async (filter, slugs) => {
  const { data } = await server.admin(`{ tenants(${filter}) { totalCount nodes { slug } } }`);
  expect(data.tenants).toEqual({
    totalCount: slugs.length,
    nodes: slugs.map((slug) => ({ slug })),
  });
});

test('sums calls by day and by tenant, without those of a deleted namesake', async () => {
  await control(
    `INSERT INTO usage (tenant_id, day, service, field, slug, calls, errors) VALUES
      ($1, $3, 'blog', 'a', 'acme', 5, 1), ($1, $3, 'blog', 'b', 'acme', 2, 0), ($1, $4, 'blog', 'a', 'acme', 900, 0),
      ($2, $3, 'blog', 'a', 'globex', 20, 3), (gen_random_uuid(), $3, 'blog', 'a', 'acme', 999, 9)`,
    [acme.id, globex.id, dayOf(2), dayOf(40)],
  );
  await acme.ask('{ tags { totalCount } }');
  const { data } = await server.admin(`{
    busiestTenants { tenant { slug } calls errors }
    tenant(slug: "acme") { callsThisMonth dailyUsage(days: 3) { day calls errors } } }`);
  expect(data).toEqual({
    busiestTenants: [
      { tenant: { slug: 'globex' }, calls: 20, errors: 3 },
      { tenant: { slug: 'acme' }, calls: 8, errors: 1 },
    ],
    tenant: {
      callsThisMonth: new Date().getUTCDate() > 2 ? 8 : 1,
      dailyUsage: [
        { day: dayOf(2), calls: 7, errors: 1 },
        { day: dayOf(1), calls: 0, errors: 0 },
        { day: dayOf(0), calls: 1, errors: 0 },
      ],
    },
  });
});

test.each([
  ['{ busiestTenants(days: 0) { calls } }', 'BAD_USER_INPUT'],
  ['{ busiestTenants(first: -1) { calls } }', 'BAD_USER_INPUT'],
  ['{ migrations(first: -1) { behind } }', 'BAD_USER_INPUT'],
  ['{ tenant(slug: "acme") { dailyUsage(days: 367) { calls } } }', 'BAD_USER_INPUT'],
  ['{ failedJobs(tenant: "nobody") { totalCount } }', 'TENANT_NOT_FOUND'],
  ['mutation { retryJob(id: "1") }', 'NOT_FOUND'],
  [`mutation { retryJob(id: "00000000-0000-4000-8000-000000000000") }`, 'NOT_FOUND'],
  ['mutation { startMove(slug: "acme", input: {}) { id } }', 'BAD_USER_INPUT'],
  ['mutation { startMove(slug: "acme", input: { server: "mars" }) { id } }', 'BAD_USER_INPUT'],
])('%s is refused with %s', async (query, code) => {
  expect(codeOf(await server.admin(query))).toBe(code);
});

test("a schema's size grows with its own rows, and not with its neighbour's", async () => {
  const neighbour = await server.createTenant('neighbour', { placement: 'SCHEMA' });
  const sizeOf = async ({ slug }) =>
    (await server.admin(`{ tenant(slug: "${slug}") { databases { bytes } } }`)).data.tenant
      .databases[0].bytes;
  const before = await sizeOf(globex);
  await neighbour.sql(
    `INSERT INTO "Tag" (slug, name, "nameKey") SELECT n, n, n FROM generate_series(1, 1000) n`,
  );
  expect(await sizeOf(globex)).toBe(before);
  expect(await sizeOf(neighbour)).toBeGreaterThan(before + 100_000);
  expect(await sizeOf(acme)).toBeGreaterThan(5_000_000);
  await server.admin('mutation { deleteTenant(slug: "neighbour", confirm: "neighbour") }');
});

test('pages through failed jobs, the latest first, and retries one', async () => {
  const mend = await failJob(server, acme, 'First');
  await failJob(server, globex, 'Second');
  const list = async (args) =>
    (
      await server.admin(
        `{ failedJobs(${args}) { totalCount pageInfo { endCursor } nodes { id tenant name attempts error } } }`,
      )
    ).data.failedJobs;

  const first = await list('first: 1');
  expect(first).toMatchObject({
    totalCount: 2,
    nodes: [{ tenant: 'globex', name: 'send-mail', attempts: 1, error: 'Second' }],
  });
  const { nodes } = await list(`after: "${first.pageInfo.endCursor}"`);
  expect(nodes).toMatchObject([{ tenant: 'acme', error: 'First' }]);
  expect(await list('tenant: "acme"')).toMatchObject({ totalCount: 1, nodes });

  mend();
  await server.admin(`mutation { retryJob(id: "${nodes[0].id}") }`);
  await eventually(async () => expect(await tagsOf(acme)).toEqual(['sent']));
  expect((await list('tenant: "acme"')).totalCount).toBe(0);
});

describe('who is behind on migrations', () => {
  const survey = async (own) =>
    (
      await own.admin(
        '{ migrations { behind unreachable unchecked laggards { tenant pending error } } }',
      )
    ).data.migrations;
  const LEVEL = { behind: 0, unreachable: 0, unchecked: 0, laggards: [] };

  test('is read from a ledger once, and for at most 50 tenants a call', async () => {
    await eventually(async () => expect(await survey(server)).toEqual(LEVEL));
    const checks = async () =>
      (await control('SELECT * FROM migration_check ORDER BY tenant_id')).rows;
    const before = await checks();
    await survey(server);
    expect(await checks()).toEqual(before);

    await withRows(60, async () => {
      expect((await survey(server)).unchecked).toBeGreaterThanOrEqual(10);
      await eventually(async () =>
        expect(await survey(server)).toMatchObject({ behind: 60, unchecked: 0 }),
      );
    });
  });

  test('is found anew for a release, and follows its rollout at once', () =>
    withSecond({ services: [release({ '29990101000000_more': 'SELECT 1' })] }, async (next) => {
      const behind = (...slugs) => ({
        ...LEVEL,
        behind: slugs.length,
        // The file, and the audit triggers that are generated for it.
        laggards: slugs.map((tenant) => ({ tenant, pending: 2, error: null })),
      });
      await eventually(async () => expect(await survey(next)).toEqual(behind('acme', 'globex')));
      await migrateFleet(next.fleet, { slugs: ['acme'] });
      expect(await survey(next)).toEqual(behind('globex'));
    }));
});

describe('a move', () => {
  const start = (own, { slug }) =>
    own.admin(
      `mutation { startMove(slug: "${slug}", input: { placement: SCHEMA }) { state step } }`,
    );
  const reaches = ({ slug }, expected) =>
    eventually(async () => {
      const { data } = await server.admin(
        `{ tenant(slug: "${slug}") { placement movingTo lastMove { state step error } } }`,
      );
      expect(data.tenant).toMatchObject(expected);
    });

  test('is followed from another process, which cannot start a second', async () => {
    const tenant = await server.createTenant();
    await withSecond({}, async (second) => {
      const unlock = await lockTags(tenant);
      try {
        expect((await start(second, tenant)).data.startMove).toEqual({
          state: 'RUNNING',
          step: 'BUILD',
        });
        await reaches(tenant, { lastMove: { state: 'RUNNING' } });
        expect(codeOf(await start(server, tenant))).toBe('CONFLICT');
        expect((await start(second, acme)).errors[0].message).toContain(
          `is moving "${tenant.slug}"`,
        );
      } finally {
        await unlock();
      }
      await reaches(tenant, { placement: 'SCHEMA', lastMove: { state: 'DONE', step: 'TIDY' } });
    });
  });

  test('is abandoned when its process shuts down, and the tenant can write', async () => {
    const tenant = await server.createTenant();
    await withSecond({}, (second) => start(second, tenant));
    const lastMove = { state: 'FAILED', error: 'Its process was shut down. Start the move again.' };
    await reaches(tenant, { placement: 'DATABASE', movingTo: null, lastMove });
    await sqlOf(
      server,
      tenant.slug,
      `INSERT INTO "Tag" (slug, name, "nameKey") VALUES ('a', 'a', 'a')`,
    );
  });

  test('whose process has died counts as interrupted, and can be started again', async () => {
    const tenant = await server.createTenant();
    await control(
      `INSERT INTO tenant_move (tenant_id, id, server, placement, step, updated_at)
       VALUES ($1, gen_random_uuid(), 'default', 'SCHEMA', 'COPY', now() - interval '31 seconds')`,
      [tenant.id],
    );
    await reaches(tenant, { lastMove: { state: 'INTERRUPTED', step: 'COPY' } });
    await start(server, tenant);
    await reaches(tenant, { placement: 'SCHEMA', lastMove: { state: 'DONE' } });
  });
});
