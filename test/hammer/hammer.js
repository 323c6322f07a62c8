// Mixed operations on many tenants in schemas. Each text that a tenant stores starts with its slug.
import assert from 'node:assert/strict';
import { Agent, request } from 'node:http';
import { json } from 'node:stream/consumers';
import { Arg, Ctx, Mutation, Query, Resolver } from 'type-graphql';

const CLIENTS = 24;
const names = (rows) => rows.map(({ name }) => name);

function workOf({ auditTrail }) {
  const add = async ({ prisma, tenant }, key) => {
    const name = `${tenant.slug}:${key}`;
    return [(await prisma.tag.create({ data: { name, slug: key, nameKey: key } })).name];
  };
  const reads = {
    page: async ({ loaders }) => names((await loaders.tag.$page({ last: 3 })).nodes),
    byId: async ({ loaders }) => names([await loaders.tag.byId.load(1)]),
    merged: async ({ prisma }) =>
      names(await Promise.all([1, 1].map((id) => prisma.tag.findUnique({ where: { id } })))),
    raw: async ({ prisma }) =>
      names(await prisma.$queryRaw`SELECT name, 'DRAFT'::"PostStatus" FROM "Tag" LIMIT 2`),
    async trail(context) {
      const { nodes } = await auditTrail(context, { first: 2 });
      return names(nodes.map(({ after }) => after));
    },
  };
  const writes = {
    add,
    keyed: add,
    fail: (context, key) => add(context, key).then(() => Promise.reject(new Error('On purpose'))),
    async litter({ prisma, tenant }) {
      await prisma.$executeRaw`CREATE TEMP TABLE IF NOT EXISTS kept AS SELECT name FROM "Tag" LIMIT 1`;
      const found = await prisma.$queryRaw`SELECT name FROM kept UNION ALL
        SELECT name FROM current_setting('app.tenant', true) name WHERE name <> ''`;
      await prisma.$queryRaw`SELECT set_config('app.tenant', ${`${tenant.slug}:`}, false)`;
      return names(found);
    },
  };
  return { reads, writes };
}

/** Takes the modules, since a test has them from the source and the long run from the build. */
export function hammerService(rowhouse, { database, migrations }) {
  const { reads, writes } = workOf(rowhouse);
  class Hammer {
    read(kind, key, context) {
      return reads[kind](context, key);
    }
    write(kind, key, context) {
      return writes[kind](context, key);
    }
  }
  for (const [name, Root] of Object.entries({ read: Query, write: Mutation })) {
    Arg('kind', () => String)(Hammer.prototype, name, 0);
    Arg('key', () => String)(Hammer.prototype, name, 1);
    Ctx()(Hammer.prototype, name, 2);
    Root(() => [String])(Hammer.prototype, name);
  }
  Resolver()(Hammer);
  return rowhouse.defineService({
    name: 'hammer',
    path: '/graphql',
    resolvers: [Hammer],
    database,
    migrations,
    audit: { Tag: {} },
    onTenantCreated: (context) => writes.add(context, 'first'),
  });
}

const MIX = [
  ...['page', 'page', 'page', 'page', 'byId', 'byId', 'byId', 'byId', 'byId', 'byId', 'byId'],
  ...['merged', 'merged', 'raw', 'raw', 'trail', 'add', 'keyed', 'fail', 'litter'],
];

/** Throws at the first foreign row or unexpected error. Gives how many rows it has looked at. */
export async function hammer(server, tenants, operations, onProgress = () => {}) {
  const agent = new Agent({ keepAlive: true });
  const stored = new Map(tenants.map(({ slug }) => [slug, 1]));
  let [sent, seen, state] = [0, 0, 15];
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;

  function post(slug, body) {
    const headers = { 'content-type': 'application/json', 'x-tenant': slug };
    return new Promise((resolve, reject) => {
      request(`${server.url}/graphql`, { method: 'POST', agent, headers })
        .on('response', (response) => resolve(json(response)))
        .on('error', reject)
        .end(JSON.stringify(body));
    });
  }
  async function client() {
    while (sent < operations) {
      const key = `k${sent++}`;
      onProgress(sent);
      // The first tenants get the most.
      const { slug } = tenants[Math.floor(random() ** 2 * tenants.length)];
      const kind = MIX[Math.floor(random() * MIX.length)];
      const root = MIX.indexOf(kind) < MIX.indexOf('add') ? 'query' : 'mutation';
      const field = root === 'query' ? 'read' : 'write';
      const { data, errors } = await post(slug, {
        query: `${root} ($kind: String!, $key: String!) { rows: ${field}(kind: $kind, key: $key) }`,
        variables: { kind, key },
        extensions: kind === 'keyed' ? { idempotencyKey: key } : undefined,
      });
      if (kind === 'fail') {
        assert.equal(data, null);
        continue;
      }
      assert.equal(errors, undefined, `${kind} of ${slug}: ${JSON.stringify(errors)}`);
      assert.ok(data.rows.length > 0);
      for (const text of data.rows) assert.ok(text.startsWith(`${slug}:`), `${slug} got ${text}`);
      seen += data.rows.length;
      if (kind === 'add' || kind === 'keyed') stored.set(slug, stored.get(slug) + 1);
    }
  }
  try {
    await Promise.all(Array.from({ length: CLIENTS }, client));
  } finally {
    sent = operations;
    agent.destroy();
  }

  for (const { slug, work } of tenants) {
    const all = names(await work(({ prisma }) => prisma.tag.findMany()));
    const own = all.filter((name) => name.startsWith(`${slug}:`));
    assert.deepEqual([slug, all.length, own.length], [slug, stored.get(slug), stored.get(slug)]);
  }
  return seen;
}
