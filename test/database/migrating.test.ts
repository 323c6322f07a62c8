import { generateKinds } from '../loaders/kinds.js';
import { untilBlocked } from '../support/probe.js';
import { useServer } from '../support/server.js';

const { service } = await generateKinds();
const server = useServer({ services: [service] });
let tenant;
beforeEach(async () => {
  tenant = await server.createTenant();
  await tenant.sql(`INSERT INTO "sample rows" (id, mood, i) VALUES (1, 'GLAD', 1), (2, 'GLAD', 2)`);
});

const read = (body) => tenant.work(body, { readOnly: true });

describe.each([
  ['rewrites', 'ALTER TABLE "sample rows" ADD ref uuid NOT NULL DEFAULT gen_random_uuid()'],
  ['empties and refills', 'TRUNCATE "sample rows"; INSERT INTO "sample rows" (id) VALUES (1), (2)'],
  [
    'replaces',
    `ALTER TABLE "sample rows" RENAME TO old; CREATE TABLE "sample rows" AS TABLE old;
     DROP TABLE old`,
  ],
])('a query that waits while a migration %s its table', (_, migration) => {
  test.each([
    ['a count', ({ prisma }) => prisma.sample.count(), 2],
    [
      'a lookup',
      async ({ prisma }) => (await prisma.sample.findUnique({ where: { id: 2 } }))?.id,
      2,
    ],
    ['a loader', async ({ loaders }) => (await loaders.sample.byId.load(2))?.id, 2],
    ['a count by a loader', ({ loaders }) => loaders.sample.$count(), 2],
    ['raw SQL', ({ prisma }) => prisma.$queryRaw`SELECT max(id) FROM "sample rows"`, [{ max: 2 }]],
  ])('sees the rows in %s', async (_, body, expected) => {
    const migrator = await tenant.connect();
    await migrator.query('BEGIN; LOCK "sample rows"');
    const answer = read(body);
    await untilBlocked(tenant);
    await migrator.query(`${migration}; COMMIT`);
    await migrator.end();
    expect(await answer).toEqual(expected);
  });
});

test('a query runs once if its table is simply empty, or another is rewritten', async () => {
  let attempts = 0;
  const count = await read(async ({ prisma }) => {
    attempts++;
    await prisma.club.count();
    await tenant.sql('ALTER TABLE "sample rows" ALTER i TYPE bigint');
    return prisma.person.count();
  });
  expect({ count, attempts }).toEqual({ count: 0, attempts: 1 });
});

describe.each([
  [
    'an enum is replaced',
    { mood: 'GLAD' },
    `CREATE TYPE new AS ENUM ('at ease', 'GLAD');
     ALTER TABLE "sample rows" ALTER mood TYPE new USING mood::text::new, DROP moods;
     DROP TYPE "State of mind" CASCADE; ALTER TYPE new RENAME TO "State of mind";
     ALTER TABLE "sample rows" ADD moods "State of mind"[]`,
  ],
  [
    'a column gets a wider type',
    { int: { gte: 1 } },
    'ALTER TABLE "sample rows" ALTER i TYPE int8',
  ],
])('a connection that has prepared its statements before %s', (_, where, migration) => {
  test.each([
    [
      'a loader',
      async ({ loaders }) => (await loaders.sample.$page({ where, first: 5 })).nodes.length,
    ],
    ['Prisma', async ({ prisma }) => (await prisma.sample.findMany({ where })).length],
  ])('answers through %s', async (_, body) => {
    expect(await read(body)).toBe(2);
    await tenant.sql(migration);
    expect([await read(body), await read(body)]).toEqual([2, 2]);
  });
});
