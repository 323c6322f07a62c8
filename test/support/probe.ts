import { Arg, Ctx, Int, Mutation, Query, Resolver } from 'type-graphql';
import { defineService } from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { createScratchDatabase } from '../../src/testing/scratch-database.js';
import { startProxy } from './proxy.js';
import { eventually, sql, startServer } from './server.js';

const bodies = [];

@Resolver()
class ProbeResolver {
  @Query(() => String)
  async read(@Arg('body', () => Int) body, @Ctx() context) {
    return String(await bodies[body](context));
  }

  @Mutation(() => String)
  async write(@Arg('body', () => Int) body, @Ctx() context) {
    return String(await bodies[body](context));
  }
}

/** The blog, with two more fields whose resolvers a test supplies. */
export const probe = defineService({ ...blog, resolvers: [...blog.resolvers, ProbeResolver] });

export const field = (name, body) => `${name}(body: ${bodies.push(body) - 1})`;
export const query = (body) => `{ ${field('read', body)} }`;
export const mutation = (body) => `mutation { ${field('write', body)} }`;

/** A resolver that stores a tag. Only its name is unique, so a repeat shows as a second row. */
export const addTag = (name) => async (context) => {
  const key = crypto.randomUUID();
  return (await context.prisma.tag.create({ data: { name, slug: key, nameKey: key } })).name;
};

export const tagsOf = async (tenant) =>
  (await tenant.sql('SELECT name FROM "Tag" ORDER BY name')).map(({ name }) => name);

/** Sends to a tenant, and gives the status with the body. */
export async function send(server, tenant, document) {
  const { status, headers, body } = await server.post({ 'x-tenant': tenant.slug }, document);
  const retryAfter = headers.get('retry-after');
  return { status, ...(retryAfter && { retryAfter }), ...body };
}

export const failure = (code) => [
  expect.objectContaining({ extensions: expect.objectContaining({ code }) }),
];

/** Blocks every statement on the tenant's tags, until the function that it resolves to is called. */
export async function lockTags(tenant) {
  const client = await tenant.connect();
  await client.query('BEGIN; LOCK "Tag"');
  return () => client.end();
}

const OWN = `FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'rowhouse'`;

/** Waits until so many of the server's connections to the tenant wait for a lock. */
export const untilBlocked = (tenant, count = 1) =>
  eventually(async () =>
    expect(await tenant.sql(`SELECT ${OWN} AND wait_event_type = 'Lock'`)).toHaveLength(count),
  );

/** Waits until none of them runs a statement or is in a transaction. */
export const untilIdle = (tenant) =>
  eventually(async () =>
    expect(await tenant.sql(`SELECT state, query ${OWN} AND state <> 'idle'`)).toEqual([]),
  );

export const terminateBackends = (tenant) => tenant.sql(`SELECT pg_terminate_backend(pid) ${OWN}`);

/** A server that reaches PostgreSQL through a proxy, while its tenant's `sql` goes straight there. */
export function useProxiedServer(env) {
  const setup = {};
  let scratch;
  beforeAll(async () => {
    scratch = await createScratchDatabase();
    setup.proxy = await startProxy(scratch.url);
    setup.server = await startServer({ services: [probe], env: { DATABASE_URL: setup.proxy.url } });
    const tenant = await setup.server.createTenant();
    setup.tenant = { ...tenant, sql: (text) => sql(scratch.url, tenant.database, text) };
    // Setting up is done with the usual settings, since a short timeout could cut it off.
    const first = setup.server;
    setup.server = await startServer({ services: [probe], env: { ...first.env, ...env } });
    await first.close();
  });
  afterEach(async () => {
    setup.proxy.mend();
    await setup.server.expectNothingLeased();
    await setup.tenant.sql('DELETE FROM "Tag"');
  });
  afterAll(async () => {
    await setup.server.close();
    await setup.proxy.close();
    await scratch.drop();
  });
  return setup;
}
