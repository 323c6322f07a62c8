import { Operation } from '../../src/operation/operation.js';
import { generateKinds } from '../loaders/kinds.js';
import { useServer } from '../support/server.js';
import { IDS } from './programs.js';

const { service } = await generateKinds();
const [ADA, BEN, CY, NOBODY] = IDS;

function useTenant(options) {
  const server = useServer({ services: [{ ...service, ...options }] });
  const tenant = {};
  beforeEach(async () => {
    Object.assign(tenant, await server.createTenant());
    await tenant.sql(`INSERT INTO people (person_id, email, boss_id)
      VALUES ('${ADA}', 'Ada@example.com', NULL), ('${BEN}', 'bén@example.com', '${ADA}')`);
  });
  tenant.people = async () =>
    (await tenant.sql('SELECT person_id AS id FROM people ORDER BY 1')).map(({ id }) => id);
  return tenant;
}

describe('by default', () => {
  const tenant = useTenant();

  /** The ids that concurrent `findUnique` calls get, and how many statements that takes. */
  const find = (wheres) =>
    tenant.work(async (context) => {
      const rows = wheres.map((where) => context.prisma.person.findUnique({ where }));
      const ids = (await Promise.all(rows)).map((row) => row?.id ?? null);
      return { ids, statements: Operation.of(context).report.statements };
    });

  test('stores a write that starts beside a call that misses its row', async () => {
    await tenant.work(({ prisma }) =>
      Promise.all([
        prisma.person.delete({ where: { id: NOBODY } }).catch(() => null),
        prisma.person.create({ data: { id: CY } }),
      ]),
    );
    expect(await tenant.people()).toEqual([ADA, BEN, CY]);
  });

  test('gives the siblings of a failed read their values', async () => {
    const read = ({ prisma }) =>
      Promise.all([
        prisma.person.findFirstOrThrow({ where: { rank: 7 } }).catch(({ code }) => code),
        prisma.person.count(),
        prisma.person.findMany({ where: { id: BEN }, select: { id: true } }),
      ]);
    expect(await tenant.work(read, { readOnly: true })).toEqual(['P2025', 2, [{ id: BEN }]]);
  });

  test('stores nothing of a nested write that fails halfway, and all of its siblings', async () => {
    const staff = { deleteMany: {}, connect: { id: NOBODY } };
    await tenant.work(({ prisma }) =>
      Promise.allSettled([
        prisma.person.update({ where: { id: ADA }, data: { staff } }),
        prisma.person.create({ data: { id: CY } }),
      ]),
    );
    expect(await tenant.people()).toEqual([ADA, BEN, CY]);
  });

  test('stores nothing of a raw write whose result cannot be read', async () => {
    await tenant.work(({ prisma }) =>
      expect(prisma.$queryRaw`DELETE FROM people RETURNING pg_sleep(0)`).rejects.toThrow('void'),
    );
    expect(await tenant.people()).toEqual([ADA, BEN]);
  });

  test('fails the operation if a written row cannot be read back', async () => {
    await tenant.sql(`ALTER TYPE "State of mind" ADD VALUE 'new'`);
    await tenant.sql(`INSERT INTO "sample rows" (id, mood) VALUES (1, 'new')`);
    const write = ({ prisma }) => prisma.sample.delete({ where: { id: 1 } }).catch(() => null);
    await expect(tenant.work(write)).rejects.toThrow('after it had changed rows');
    expect(await tenant.sql('SELECT id FROM "sample rows"')).toEqual([{ id: 1 }]);
  });

  test('runs calls in the order of their start, and waits for one that nobody awaits', async () => {
    const where = { id: CY };
    const seen = await tenant.work(async ({ prisma }) => {
      const results = await Promise.all([
        prisma.person.findUnique({ where }),
        prisma.person.create({ data: where }),
        prisma.person.findUnique({ where }),
      ]);
      void prisma.person.create({ data: { id: NOBODY, clubs: { create: { id: 1 } } } }).then();
      return results.map((row) => row?.id);
    });
    expect(seen).toEqual([undefined, CY, CY]);
    expect(await tenant.sql('SELECT "B" FROM "_ClubToPerson"')).toEqual([{ B: NOBODY }]);
  });

  test('merges lookups into one statement, misses among them', async () => {
    expect(await find([ADA, NOBODY, BEN, ADA].map((id) => ({ id })))).toEqual({
      ids: [ADA, null, BEN, ADA],
      statements: 1,
    });
  });

  test('merges lookups on both sides of a count, which is no write', async () => {
    const statements = await tenant.work(async (context) => {
      const { person } = context.prisma;
      const byId = (id) => person.findUnique({ where: { id } });
      await Promise.all([byId(ADA), person.count(), byId(BEN)]);
      return Operation.of(context).report.statements;
    });
    expect(statements).toBe(2);
  });

  test('finds a UUID in any spelling that PostgreSQL takes', async () => {
    const ids = [ADA.toUpperCase(), BEN.replaceAll('-', ''), ADA, NOBODY];
    expect((await find(ids.map((id) => ({ id })))).ids).toEqual([ADA, BEN, ADA, null]);
  });

  test.each([
    ['citext', 'CREATE EXTENSION citext', 'citext', 'BéN@example.com'],
    [
      'a collation',
      `CREATE COLLATION lax (provider = icu, locale = 'und-u-ks-level1', deterministic = false)`,
      'text COLLATE lax',
      'ben@example.com',
    ],
  ])('finds keys that are equal by %s', async (_, setUp, type, ben) => {
    await tenant.sql(setUp);
    await tenant.sql(`DROP TABLE "Passport"; ALTER TABLE people ALTER email TYPE ${type}`);
    const emails = ['ada@example.com', 'Ada@example.com', ben, 'cy@example.com'];
    expect((await find(emails.map((email) => ({ email })))).ids).toEqual([ADA, ADA, BEN, null]);
  });

  test("refuses a call on a rolled-back transaction's client", async () => {
    await tenant.work(async ({ prisma }) => {
      let stray;
      const undone = prisma.$transaction(async (inner) => {
        stray = () => inner.person.create({ data: { id: CY } });
        throw new Error('Undo');
      });
      await expect(undone).rejects.toThrow('Undo');
      await expect(stray()).rejects.toMatchObject({ code: 'P2028' });
    });
    expect(await tenant.people()).toEqual([ADA, BEN]);
  });

  test('rolls back a transaction that outlasts its own timeout', async () => {
    await tenant.work(async ({ prisma }) => {
      const slow = async (inner) => {
        await inner.person.create({ data: { id: CY } });
        await inner.$executeRaw`SELECT pg_sleep(0.1)`;
      };
      await expect(prisma.$transaction(slow, { timeout: 50 })).rejects.toMatchObject({
        code: 'P2028',
      });
    });
    expect(await tenant.people()).toEqual([ADA, BEN]);
  });
});

describe('with catchableErrors', () => {
  const tenant = useTenant({ catchableErrors: true });

  test("goes on after a duplicate key, and a sibling's loader is none the worse", async () => {
    const seen = await tenant.work(({ prisma, loaders }) =>
      Promise.all([
        prisma.person.create({ data: { id: ADA } }).catch(({ code }) => code),
        loaders.person.byId.load(BEN).then(({ id }) => id),
        prisma.person.create({ data: { id: CY } }).then(({ id }) => id),
      ]),
    );
    expect(seen).toEqual(['P2002', BEN, CY]);
    expect(await tenant.people()).toEqual([ADA, BEN, CY]);
  });
});
