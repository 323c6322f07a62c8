import { randomBytes } from 'node:crypto';
import { Ctx, Mutation, Query, Resolver } from 'type-graphql';
import { namesIn } from '../../src/database/constraints.js';
import { defineService } from '../../src/index.js';
import { packagePath } from '../../src/paths.js';
import { rowhouse } from '../support/cli.js';
import { request, startServer } from '../support/server.js';

let body, server, tenant;

@Resolver()
class ShopResolver {
  @Query(() => Boolean)
  read(@Ctx() { prisma }) {
    return body(prisma).then(Boolean);
  }

  @Mutation(() => Boolean)
  write(@Ctx() { prisma }) {
    return body(prisma).then(Boolean);
  }
}

beforeAll(async () => {
  const generated = await rowhouse(['generate'], { cwd: packagePath('test/graphql') });
  if (generated.status !== 0) throw new Error(generated.stderr);
  const { database } = await import('./generated/database.js');
  const handle = async ({ work }) => ({ json: await work(({ prisma }) => body(prisma)) });
  const shop = defineService({
    name: 'shop',
    path: '/graphql',
    resolvers: [ShopResolver],
    routes: [{ method: 'POST', path: '/write', handle }],
    database,
    migrations: packagePath('test/graphql/prisma/shop/migrations'),
  });
  server = await startServer({ services: [shop] });
  tenant = await server.createTenant();
  await tenant.sql(`INSERT INTO "all makers" (name, "E-mail, if any") VALUES ('Ada', 'ada@a.example');
    INSERT INTO "Item" (maker_id, title, stock, slot) VALUES (1, 'Loom', 32000, 1)`);
});
afterEach(() => server.expectNothingLeased());
afterAll(() => server.close());

/** The code of the reply's one error, and then each of its fields with the message. */
async function refusal(call, document = 'mutation { write }') {
  body = call;
  const { errors } = await tenant.ask(document);
  expect(errors).toHaveLength(1);
  const { code, fields = [] } = errors[0].extensions;
  return [code, ...fields.map(({ field, message }) => `${field} ${message}`)];
}

const maker = (data) => (prisma) => prisma.maker.create({ data: { name: 'Ben', ...data } });
const item = (data) => (prisma) =>
  prisma.item.create({ data: { makerId: 1, title: 'Cog', ...data } });
const ada = (data) => (prisma) => prisma.maker.update({ where: { id: 1 }, data });
const loom = (data) => (prisma) => prisma.item.update({ where: { id: 1 }, data });
const LONG = 'Long title';
const TOO_LONG = ['title must have at most 8 characters'];

test.each([
  ['a unique field', maker({ name: 'Ada' }), ['name is in use already']],
  ['the id', maker({ id: 1 }), ['id is in use already']],
  [
    'a compound key with a name of its own',
    ada({ items: { create: { title: 'Loom' } } }),
    [
      'title is in use already, together with makerId',
      'makerId is in use already, together with title',
    ],
  ],
  ['an index on an expression', maker({ email: 'ADA@a.example' }), ['email is in use already']],
  ['a constraint that waits for the commit', item({ slot: 1 }), ['slot is in use already']],
  [
    'an exclusion constraint',
    ada({
      items: {
        create: [
          { title: 'A', cost: 1 },
          { title: 'B', cost: 1.5 },
        ],
      },
    }),
    ['cost conflicts with another record'],
  ],
  ['a missing row', item({ makerId: 99 }), ['makerId refers to a record that does not exist']],
  ['a row in use', (prisma) => prisma.maker.delete({ where: { id: 1 } }), ['id is still in use']],
  [
    'raw SQL',
    (prisma) => prisma.$executeRaw`INSERT INTO "all makers" (name) VALUES (${'Ada'})`,
    ['name is in use already'],
  ],
  [
    'a failure that the resolver has caught',
    (prisma) => maker({ name: 'Ada' })(prisma).catch(() => true),
    ['name is in use already'],
  ],
])('names the fields of a conflict: %s', async (_, call, fields) => {
  expect(await refusal(call)).toEqual(['CONFLICT', ...fields]);
});

test.each([
  ['a long text', maker({ code: 'seven77' }), ['code must have at most 5 characters']],
  [
    'an item of a list',
    ada({ labels: { push: 'four' } }),
    ['labels must have at most 3 characters'],
  ],
  [
    'several at once',
    loom({ title: { set: LONG }, code: 'abc' }),
    [...TOO_LONG, 'code must have at most 2 characters'],
  ],
  ['none that fits', item({ title: LONG, code: '🙂🙂  ' }), TOO_LONG],
  [
    "by each model's own limit",
    maker({ code: 'abc', items: { create: [{ title: LONG }] } }),
    TOO_LONG,
  ],
  [
    'createMany',
    ada({ items: { createMany: { data: [{ title: LONG }, { title: LONG }] } } }),
    TOO_LONG,
  ],
  [
    'a nested update',
    ada({ items: { update: { where: { id: 1 }, data: { title: LONG } } } }),
    TOO_LONG,
  ],
  [
    'a parent',
    loom({ maker: { update: { code: LONG } } }),
    ['code must have at most 5 characters'],
  ],
  [
    'an upsert, but not its filter',
    (prisma) =>
      prisma.item.upsert({
        where: { id: 9, code: 'abc' },
        create: { makerId: 1, title: LONG },
        update: {},
      }),
    TOO_LONG,
  ],
  [
    'an input class',
    (prisma) =>
      loom(
        new (class {
          title = LONG;
        })(),
      )(prisma),
    TOO_LONG,
  ],
  ['an integer', item({ stock: 40_000, slot: 40_000, price: 99.994 }), ['stock is out of range']],
  ['a decimal', item({ price: '99.995' }), ['price must be above -100 and below 100']],
  ['a sum', loom({ stock: { increment: 1000 } }), ['stock is out of range']],
  ['a check', item({ stock: -1 }), ['stock is not allowed']],
  [
    'a check of two columns',
    item({ price: 1, cost: 2 }),
    ['price is not allowed, together with cost', 'cost is not allowed, together with price'],
  ],
  ['a null that Prisma refuses', ada({ name: null, code: null }), ['name must not be null']],
  ['a null that PostgreSQL refuses', loom({ stock: null, code: null }), ['stock must not be null']],
  ['a UUID', maker({ ref: 'none' }), ['ref is not a valid uuid']],
  ...['abc', '', 'NaN', '1,5'].map((price) => [
    `the decimal "${price}"`,
    ada({ items: { create: { title: 'Cog', price, cost: '1.5' } } }),
    ['price is not a valid number'],
  ]),
  [
    'a decimal under an operator',
    loom({ price: { set: '2' }, cost: { increment: 'x' } }),
    ['cost is not a valid number'],
  ],
  ...['1.5', '9'.repeat(20)].map((serial) => [
    `the big integer "${serial}"`,
    item({ serial }),
    ['serial is not a valid integer'],
  ]),
  ...['2026-01-01', '2026-02-30T00:00:00Z', '2026-01-01T00:00Z'].map((due) => [
    `the date ${due}`,
    item({ due }),
    ['due is not a valid date and time'],
  ]),
  [
    "an enum's stored name, beside good text for other types",
    item({ size: 's', price: '+1', serial: '1', due: '2026-01-01T00:00:00+01:00' }),
    ['size is not one of its values'],
  ],
  ['a NUL', maker({ email: 'a\0' }), ['email must not contain the character U+0000']],
  [
    'a NUL in JSON',
    maker({ notes: { a: ['\0'] } }),
    ['notes must not contain the character U+0000'],
  ],
  [
    'too much for an index',
    maker({ name: randomBytes(2000).toString('hex') }),
    ['name is too long'],
  ],
  ['no guess for raw SQL', (prisma) => prisma.$executeRaw`UPDATE "Item" SET title = ${LONG}`, []],
])('names the fields of bad input: %s', async (_, call, fields) => {
  expect(await refusal(call)).toEqual(['BAD_USER_INPUT', ...fields]);
});

const byRef = (prisma, ref) => prisma.maker.findUnique({ where: { id: 1, ref } });

test.each([
  ['a caught call', (prisma) => maker({ ref: 'none' })(prisma).catch(() => true)],
  ['a call after a caught one', (prisma) => byRef(prisma, 'none').catch(() => prisma.item.count())],
  [
    'lookups that share a statement',
    (prisma) => Promise.all([crypto.randomUUID(), 'none'].map((ref) => byRef(prisma, ref))),
  ],
])('names the field of the statement that failed first: %s', async (_, call) => {
  expect(await refusal(call)).toEqual(['BAD_USER_INPUT', 'ref is not a valid uuid']);
});

test("names a query's filter", async () => {
  const where = { OR: [{ maker: { ref: { in: ['none'] } } }] };
  expect(await refusal((prisma) => prisma.item.findMany({ where }), '{ read }')).toEqual([
    'BAD_USER_INPUT',
    'ref is not a valid uuid',
  ]);
});

test.each([
  ['a value that it left out', (prisma) => prisma.$executeRaw`INSERT INTO "Item" DEFAULT VALUES`],
  ['a field that does not exist', maker({ colour: null })],
  [
    'an order that does not exist',
    (prisma) =>
      prisma.item.findMany({ where: { size: 'SMALL', price: '.5' }, orderBy: { id: 'up' } }),
  ],
])("does not blame the client for a resolver's mistake: %s", async (_, call) => {
  expect(await refusal(call)).toEqual(['INTERNAL_SERVER_ERROR']);
});

test('a route names them too, and repeats no value', async () => {
  body = maker({ name: 'Ada' });
  const headers = { 'x-tenant': tenant.slug };
  const reply = await request(`${server.url}/write`, { headers, body: {} });
  expect(reply.status).toBe(409);
  expect(reply.body.errors).toEqual([
    {
      message: 'A value that must be unique is in use already.',
      extensions: { code: 'CONFLICT', fields: [{ field: 'name', message: 'is in use already' }] },
    },
  ]);
});

test.each([
  'Tabelle »a b« verletzt »c«',
  'la table « a b » viole « c »',
  'la tabla «a b» viola «c»',
])('finds the names in %s', (message) =>
  expect(namesIn({ code: '23514', message })).toEqual(['a b', 'c']),
);
