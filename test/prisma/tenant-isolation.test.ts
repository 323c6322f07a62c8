import { AsyncLocalStorage } from 'node:async_hooks';
import { PrismaPg } from '@prisma/adapter-pg';
import { Ctx, Query, Resolver } from 'type-graphql';
import { database } from '../../src/services/blog/generated/database.js';
import { blog } from '../../src/services/blog/service.js';
import { dataOf, signUp } from '../support/blog.js';
import { inSchemas } from '../support/placement.js';
import { useServer } from '../support/server.js';

const ownerOf = async (prisma) => (await prisma.user.findUnique({ where: { id: 1 } })).userName;

@Resolver()
class ThroughPrisma {
  @Query(() => String)
  owner(@Ctx() { prisma }) {
    return ownerOf(prisma);
  }
}

const server = useServer({
  services: [{ ...blog, resolvers: [...blog.resolvers, ThroughPrisma] }],
  env: { ROWHOUSE_MAX_CONNECTIONS: '12', ROWHOUSE_TIMEOUT_MS: '50000' },
});
const tenants = [];

// Each tenant's user 1 is named after the tenant.
beforeAll(async () => {
  for (const slug of ['one', 'two', 'three', 'four', 'five']) {
    const tenant = await server.createTenant(slug);
    tenants.push({ ...tenant, user: await signUp(tenant, slug) });
  }
});

/** Asks all tenants at once, many times over, and returns the answers that name another. */
async function strayAnswers(namesSeenBy) {
  const calls = Array.from({ length: 40 }).flatMap(() =>
    tenants.map(async (tenant) =>
      (await namesSeenBy(tenant)).filter((name) => name !== tenant.slug),
    ),
  );
  return (await Promise.all(calls)).flat();
}

test('concurrent reads and writes over HTTP never see or touch another tenant', async () => {
  const strays = await strayAnswers(async ({ slug, user }) => {
    const [post, read] = await Promise.all([
      user.createPost({ title: slug, content: slug, tags: [slug] }),
      user
        .ask('{ owner user(id: 1) { userName } posts { nodes { content tags { name } } } }')
        .then(dataOf),
    ]);
    const listed = [post, ...read.posts.nodes].flatMap(({ content, tags }) => [
      content,
      tags[0].name,
    ]);
    return [post.author.userName, read.owner, read.user.userName, ...listed];
  });
  expect(strays).toEqual([]);
  for (const { slug, sql } of tenants) {
    expect(await sql('SELECT title, count(*)::int FROM "Post" GROUP BY 1')).toEqual([
      { title: slug, count: 40 },
    ]);
  }
});

test('the same findUnique in the same tick gives each tenant its own row', async () => {
  const strays = await strayAnswers((tenant) =>
    tenant.work(async ({ prisma }) => [await ownerOf(prisma)]),
  );
  expect(strays).toEqual([]);

  // With every unit of work open and waiting, the calls truly share a tick.
  let arrived = 0;
  let go;
  const together = new Promise((resolve) => (go = resolve));
  const owners = tenants.map((tenant) =>
    tenant.work(async ({ prisma }) => {
      await prisma.$executeRaw`SELECT`;
      if (++arrived === tenants.length) go();
      await together;
      return ownerOf(prisma);
    }),
  );
  expect(await Promise.all(owners)).toEqual(tenants.map(({ slug }) => slug));
});

// It tries a design that has a connection string for each tenant.
(inSchemas ? test.skip : test)(
  'control: routing each query by AsyncLocalStorage fails the same check',
  async () => {
    const current = new AsyncLocalStorage();
    const adapters = new Map();
    for (const tenant of tenants) {
      const connectionString = Object.assign(new URL(server.env.DATABASE_URL), {
        pathname: tenant.database,
      }).href;
      adapters.set(tenant, await new PrismaPg({ connectionString, max: 2 }).connect());
    }
    const info = { provider: 'postgres', adapterName: 'routing' };
    const routing = {
      ...info,
      queryRaw: (query) => current.getStore().queryRaw(query),
      dispose: async () => {},
    };
    const prisma = database.createClient({ ...info, connect: async () => routing });
    try {
      const strays = await strayAnswers((tenant) =>
        current.run(adapters.get(tenant), async () => [await ownerOf(prisma)]),
      );
      expect(strays.length).toBeGreaterThan(0);
    } finally {
      await prisma.$disconnect();
      for (const adapter of adapters.values()) await adapter.dispose();
    }
  },
);
