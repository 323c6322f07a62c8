import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { PrismaPg } from '@prisma/adapter-pg';
import fc from 'fast-check';
import { host } from '../../src/app/hosting.js';
import { auditTrail, defineService } from '../../src/index.js';
import { faultyFields } from '../../src/operation/faulty-fields.js';
import { Operation } from '../../src/operation/operation.js';
import { packagePath } from '../../src/paths.js';
import { useServer } from '../support/server.js';
import { generateCrm } from './crm.js';
import { options } from './crm/options.js';

const { cwd, crm, PrismaClient } = await generateCrm();
const server = useServer({
  services: [defineService({ ...crm, ...options, audit: { Deal: {} } })],
});

async function tenantWithDeals() {
  const tenant = await server.createTenant();
  await tenant.sql(`
    INSERT INTO "Person" VALUES (1, 'Ada', 'Byron', '1234', 'Counts'), (2, 'Ben', 'Day', '0', '');
    INSERT INTO "Sales Desk"."Deal" VALUES
      (1, 'one', 'won', NULL, 1), (2, 'two', 'OPEN', NULL, 1), (3, 'gone', 'OPEN', now(), 1);
    INSERT INTO "Sales Desk"."_helpers" VALUES (1, 2), (3, 2);
    INSERT INTO "Sales Desk"."Watch" VALUES (2, 1, true), (2, 2, false), (2, 3, false)`);
  return tenant;
}

let tenant;
beforeAll(async () => (tenant = await tenantWithDeals()));

const ids = (rows) => rows.map(({ id }) => id);
const fieldsOf = (row) => Object.fromEntries(Object.entries(row));
const start = (more) => host(defineService({ ...crm, ...more }), false);

/** The loaders and the client of a service with other options, on the tenant's rows. */
function withOptions(more, body) {
  const service = start(more);
  return tenant
    .work((context) => {
      const { surroundings, report, work } = Operation.of(context);
      return body(new Operation(surroundings, service, report, work).context);
    })
    .finally(() => service.close());
}

describe('extensions', () => {
  test('of all four kinds work on ctx.prisma, and inside $transaction', async () => {
    const ask = async (prisma) => [
      (await prisma.person.findFirst({ orderBy: { id: 'asc' } })).name,
      ids(await prisma.deal.findMany({ orderBy: { id: 'asc' } })),
      await prisma.deal.won(),
      await prisma.$people(),
    ];
    const answers = await tenant.work(async ({ prisma }) => [
      await ask(prisma),
      await prisma.$transaction(ask),
    ]);
    expect(answers).toEqual(Array(2).fill(['Ada Byron', [1, 2], 1, 2]));
  });

  test('that hold on to their client stay in their tenant and their unit of work', async () => {
    const [kept, undone] = [await tenantWithDeals(), await tenantWithDeals()];
    const change = async ({ prisma, loaders }) => {
      await prisma.deal.delete({ where: { id: 1 } });
      await (await loaders.person.byId.load(1)).rename('King');
    };
    await Promise.all([
      kept.work(change),
      expect(
        undone.work((context) => change(context).then(() => Promise.reject(new Error('Undo')))),
      ).rejects.toThrow('Undo'),
    ]);
    const state = `SELECT last, "deletedAt" IS NOT NULL AS deleted
      FROM "Person" p, "Sales Desk"."Deal" d WHERE p.id = 1 AND d.id = 1`;
    expect(await kept.sql(state)).toEqual([{ last: 'King', deleted: true }]);
    expect(await undone.sql(state)).toEqual([{ last: 'Byron', deleted: false }]);
  });

  test('are refused at the start unless they come from the given client', () => {
    let kept;
    for (const extendPrisma of [(client) => (kept ??= client.$extends({})), () => undefined]) {
      expect(() => start({ extendPrisma })).toThrow('extendPrisma must return client.$extends');
    }
  });

  test('have their types, as omit has', async () => {
    const flags = ['--ignoreConfig', '--noEmit', '--strict', '--skipLibCheck'];
    const tsc = packagePath('node_modules/typescript/bin/tsc');
    const args = [tsc, ...flags, '--module', 'nodenext', 'types.ts'];
    const { stdout } = await promisify(execFile)(process.execPath, args, { cwd }).catch((e) => e);
    expect(stdout).toBe('');
  }, 180_000);
});

describe('loaders', () => {
  test('apply their filters on every way to a row', async () => {
    const found = await tenant.work(async ({ loaders: { deal, person, watch } }) => ({
      byKey: [(await deal.byId.load(1)).id, await deal.byTitle.load('gone')],
      toOne: await watch.deal.load({ dealId: 3 }),
      list: ids(await person.deals.load({ id: 1 })),
      askedFor: await person.deals.load({ id: 1 }, { where: { deletedAt: { not: null } } }),
      page: ids((await person.deals.page({ id: 1 }, { first: 9 })).nodes),
      table: ids((await deal.$page({ first: 9 })).nodes),
      counts: [await person.deals.count({ id: 1 }), await deal.$count()],
      manyToMany: ids(await person.helpsOn.load({ id: 2 })),
      through: ids(await person.watched.load({ id: 2 })),
    }));
    expect(found).toEqual({
      byKey: [1, null],
      toOne: null,
      list: [1, 2],
      askedFor: [],
      page: [1, 2],
      table: [1, 2],
      counts: [2, 2],
      manyToMany: [1],
      through: [2],
    });
  });

  const pass = ({ args, query }) => query(args);
  test.each([
    ['one read', { query: { watch: { findFirst: pass } } }],
    ['all operations of the model', { query: { watch: { $allOperations: pass } } }],
    ['all models', { query: { $allModels: { count: pass } } }],
    ['everything', { query: { $allOperations: pass } }],
    ['a method of the model', { model: { watch: { findMany: () => [] } } }],
    ['the model itself', { client: { watch: {} } }],
  ])('refuse a model when an extension takes over %s', async (_, extension) => {
    const extendPrisma = (client) => client.$extends(extension);
    await withOptions({ extendPrisma, loaderFilters: { deal: {} } }, async ({ loaders }) => {
      const { watch, person } = loaders;
      for (const load of [
        watch.byPersonIdAndDealId.load({ personId: 2, dealId: 1 }),
        watch.$count(),
        watch.$page({ first: 1 }),
        person.watches.load({ id: 2 }),
        person.watched.load({ id: 2 }),
      ].map((load) => load.catch((error) => error.message))) {
        expect(await load).toMatch(/intercepts reads of Watch, and loaders would skip it/);
      }
      expect(await loaders.deal.$count()).toBe(3);
    });
    const waived = { extendPrisma, loaderFilters: { $allModels: {} } };
    expect(await withOptions(waived, ({ loaders }) => loaders.watch.$count())).toBe(3);
  });

  test("go with an extension's own `$transaction`, which holds within a transaction too", async () => {
    let calls = 0;
    const extendPrisma = (client) => {
      const $transaction = function (body) {
        calls++;
        return client.$transaction.call(this, body);
      };
      return client.$extends({ client: { $transaction } });
    };
    const count = await withOptions({ extendPrisma }, ({ prisma, loaders }) =>
      prisma.$transaction((outer) => outer.$transaction(() => loaders.deal.$count())),
    );
    expect([count, calls]).toEqual([3, 2]);
  });

  test('need no word on an extension of writes', async () => {
    const extendPrisma = (client) => client.$extends({ query: { $allModels: { create: pass } } });
    expect(await withOptions({ extendPrisma }, ({ loaders }) => loaders.deal.$count())).toBe(3);
  });

  test('give the rows of a plain client, for any omit and result extensions', async () => {
    const stored = ['id', 'first', 'last', 'pin', 'bio'];
    const field = fc.record({
      name: fc.constantFrom('a', 'b', 'first', 'pin', 'bio'),
      needs: fc.subarray([...stored, 'a']),
      on: fc.constantFrom('person', '$allModels'),
    });
    const url = Object.assign(new URL(server.env.DATABASE_URL), { pathname: tenant.database }).href;
    const compare = async (omitted, fields) => {
      const omit = { person: Object.fromEntries(omitted.map((name) => [name, true])) };
      const extendPrisma = (client) =>
        fields.reduce((extended, { name, needs, on }, index) => {
          // A field that needs itself, or one that comes later, has no defined value in Prisma.
          const known = (need) =>
            need !== 'a' || fields.slice(0, index).some((f) => f.name === 'a');
          const given = name === 'a' ? needs.filter((need) => need !== 'a') : needs.filter(known);
          const compute = (row) => `${index}(${given.map((need) => row[need])})`;
          const flags = Object.fromEntries(given.map((need) => [need, true]));
          return extended.$extends({ result: { [on]: { [name]: { needs: flags, compute } } } });
        }, client);
      const plain = new PrismaClient({ adapter: new PrismaPg(url), omit });
      try {
        const { bio, ...row } = fieldsOf(
          await extendPrisma(plain).person.findUnique({ where: { id: 1 } }),
        );
        await withOptions({ omit, extendPrisma }, async ({ loaders, prisma }) => {
          expect({ ...(await loaders.person.byId.load(1)) }).toEqual(row);
          expect({ ...(await loaders.person.$page({ first: 1 })).nodes[0] }).toEqual(row);
          expect(await loaders.person.bio.load({ id: 1 })).toEqual(bio);
          const own = await prisma.person.findUnique({ where: { id: 1 } });
          expect(fieldsOf(own)).toEqual({ ...row, bio });
        });
      } finally {
        await plain.$disconnect();
      }
    };
    const replacing = (name, ...needs) => ({ name, needs, on: 'person' });
    const omitted = fc.subarray(['id', 'first', 'last', 'pin']);
    await fc.assert(fc.asyncProperty(omitted, fc.array(field, { maxLength: 3 }), compare), {
      seed: 20261223,
      numRuns: 40,
      // Each of these replaces a column in a way that makes Prisma forget what is needed.
      examples: [
        [[], [replacing('bio', 'pin'), replacing('bio', 'bio')]],
        [[], [replacing('a', 'bio'), replacing('bio')]],
        [['pin'], [replacing('pin'), replacing('a', 'pin')]],
        [['id'], [replacing('pin', 'id', 'bio'), replacing('bio', 'pin')]],
      ],
    });
  }, 300_000);

  test('refuse to sort by an omitted field, whose value a cursor would tell', async () => {
    const page = ({ loaders }) => loaders.person.$page({ first: 1, orderBy: { pin: 'asc' } });
    await expect(tenant.work(page)).rejects.toThrow('Person.pin is omitted');
  });

  test('refuse to follow a key that an extension replaces', async () => {
    const id = { needs: { id: true }, compute: (person) => person.id + 1 };
    const extendPrisma = (client) => client.$extends({ result: { person: { id } } });
    const deals = async ({ loaders: { person } }) => person.deals.load(await person.byId.load(1));
    await expect(withOptions({ extendPrisma }, deals)).rejects.toThrow('replaces Person.id');
  });
});

test.each([
  [{ omit: { Person: { pin: true } } }, 'Unknown model name: Person'],
  [{ omit: { person: { pun: true } } }, /pun/],
  [{ loaderFilters: { deals: {} } }, 'loaderFilters names "deals"'],
  [{ loaderFilters: { $allModels: { deletedAt: null } } }, /cannot filter Person: .*"deletedAt"/],
  [{ loaderFilters: { deal: { deletedAt: undefined } } }, 'would filter nothing'],
  [{ audit: { Pipeline: {} } }, 'audit names Pipeline, which is a view'],
  [
    {
      omit: options.omit,
      database: { ...crm.database, createClient: (adapter) => new PrismaClient({ adapter }) },
    },
    'The generated code does not know `omit`',
  ],
])('refuses at the start what would be ignored: %#', (more, message) => {
  expect(() => start(more)).toThrow(message);
});

describe('models in other schemas', () => {
  test('are filtered by an enum of a third, and a view without a key is counted', async () => {
    await tenant.work(async ({ loaders }) => {
      const won = await loaders.person.deals.load({ id: 1 }, { where: { stage: 'WON' } });
      expect(won).toEqual([{ id: 1, title: 'one', stage: 'WON', deletedAt: null, ownerId: 1 }]);
      expect(await loaders.pipeline.$count({ where: { deals: 2 } })).toBe(1);
      await expect(loaders.pipeline.$page({ first: 1 })).rejects.toThrow('has no key');
    });
  });

  test('are audited, with their many-to-many tables', async () => {
    const other = await server.createTenant();
    await other.work(async ({ prisma }) => {
      await prisma.person.create({ data: { id: 1, first: '', last: '', pin: '', bio: '' } });
      await prisma.deal.create({
        data: { id: 1, title: 'one', ownerId: 1, helpers: { connect: { id: 1 } } },
      });
    });
    const { nodes } = await other.work((context) => auditTrail(context, { first: 9 }));
    expect(nodes.map(({ entity }) => entity).sort()).toEqual(['Deal', '_helpers']);
  });

  test.each([
    ['one', 'is in use already'],
    ['much too long', 'must have at most 8 characters'],
  ])('have their field named when %j is refused', async (title, message) => {
    const error = await tenant
      .work(({ prisma }) => prisma.deal.create({ data: { id: 9, title, ownerId: 1 } }))
      .catch((failure) => failure);
    const target = { pool: server.fleet.servers.pools[0].pool, database: tenant.database };
    expect(await faultyFields(error, crm.database.models, async () => target)).toEqual([
      { field: 'title', message },
    ]);
  });
});
