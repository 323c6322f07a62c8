import fc from 'fast-check';
import { paginate } from '../../src/index.js';
import { Operation } from '../../src/operation/operation.js';
import { useServer } from '../support/server.js';
import { generateKinds } from './kinds.js';
import { COMPARABLE, samples, store, world } from './rows.js';

const { service, Prisma } = await generateKinds();
const server = useServer({ services: [service] });
const SEED = { seed: 20261221, endOnFailure: true };
const ADA = '0a000000-0000-4000-8000-00000000000a';
const BEN = '0b000000-0000-4000-8000-00000000000b';

let tenant;
beforeAll(async () => (tenant = await server.createTenant()));

/** Runs `body` on empty tables, and leaves them empty. */
async function scratch(body) {
  const undo = new Error('Undo');
  await tenant
    .work(async (context) => {
      await body(context);
      throw undo;
    })
    .catch((error) => {
      if (error !== undo) throw error;
    });
}

async function statementsOf(context, action) {
  const { report } = Operation.of(context);
  const before = report.statements;
  await action();
  return report.statements - before;
}

async function allPages(read, first) {
  const nodes = [];
  for (let after, more = true; more;) {
    const page = await read({ first, after });
    expect(page.nodes.length).toBeLessThanOrEqual(first);
    nodes.push(...page.nodes);
    ({ endCursor: after, hasNextPage: more } = page.pageInfo);
  }
  return nodes;
}

async function allPagesBackwards(read, last) {
  const nodes = [];
  for (let before, more = true; more;) {
    const page = await read({ last, before });
    expect(page.nodes.length).toBeLessThanOrEqual(last);
    nodes.unshift(...page.nodes);
    ({ startCursor: before, hasPreviousPage: more } = page.pageInfo);
  }
  return nodes;
}

describe('loaders answer as Prisma does', () => {
  const omit = { essay: true };

  test("with plain objects of the caller's realm, which under Jest is not Node's", () =>
    scratch(async ({ prisma, loaders }) => {
      await prisma.person.create({ data: { id: ADA, email: 'ada@example.com' } });
      const row = await loaders.person.byId.load(ADA);
      expect(row).toBeInstanceOf(Object);
    }));

  test('for values of every type', async () => {
    const property = fc.asyncProperty(samples, (data) =>
      scratch(async ({ prisma, loaders }) => {
        await prisma.sample.createMany({ data: [...data, { id: 99, jsonb: Prisma.JsonNull }] });
        const rows = await prisma.sample.findMany({ orderBy: { id: 'asc' } });
        const loaded = rows.map(async (row) => ({
          ...(await loaders.sample.byId.load(row.id)),
          essay: await loaders.sample.essay.load(row),
        }));
        expect(await Promise.all(loaded)).toEqual(rows);
        expect(await loaders.sample.byId.load(1)).not.toHaveProperty('essay');
      }),
    );
    await fc.assert(property, { ...SEED, numRuns: 25 });
  });

  test.each(Object.keys(COMPARABLE))('for filters, orders and pages by %s', async (field) => {
    const unordered = ['flag', 'bytes', 'mood'].includes(field);
    const filtersOf = (value, other) => [
      undefined,
      null,
      value,
      { not: null },
      { not: value },
      ...(field === 'flag' ? [] : [{ in: [value, other] }, { in: [] }]),
      ...(unordered ? [] : [{ lt: value }, { gt: value }, { gte: value, lte: other }]),
    ];
    const direction = fc.constantFrom('asc', 'desc');
    const values = fc.tuple(COMPARABLE[field], COMPARABLE[field], COMPARABLE[field]);
    const property = fc.asyncProperty(values, direction, direction, ([a, b, c], own, byId) =>
      scratch(async ({ prisma, loaders }) => {
        const data = [a, null, b, a, c, null].map((value, id) => ({ id, [field]: value }));
        await prisma.sample.createMany({ data });
        for (const filter of filtersOf(a, b)) {
          const where = { [field]: filter };
          const orderBy = { [field]: own, id: byId };
          const rows = await prisma.sample.findMany({
            where,
            omit,
            orderBy: [{ [field]: own }, { id: byId }],
          });
          const read = (page) => loaders.sample.$page({ ...page, where, orderBy });
          expect({ where, rows: await allPages(read, 2) }).toEqual({ where, rows });
          if (filter === undefined) expect(await allPagesBackwards(read, 2)).toEqual(rows);
          expect(await loaders.sample.$count({ where })).toBe(rows.length);
        }
      }),
    );
    await fc.assert(property, { ...SEED, numRuns: 3 });
  });

  const ID = {
    person: ['id'],
    club: ['id'],
    room: ['wing', 'number'],
    booking: ['personId', 'wing', 'number'],
    lamp: ['madeAt'],
  };
  const KEYS = {
    person: { byId: ['id'], byEmail: ['email'] },
    passport: { byNumber: ['number'], byHolderEmail: ['holderEmail'] },
    club: { byId: ['id'] },
    room: { byWingAndNumber: ID.room, byOpenedAndArea: ['opened', 'area'] },
    booking: { byPersonIdAndWingAndNumber: ID.booking },
    lamp: { byMadeAt: ID.lamp },
  };
  const TO_ONE =
    'person.boss person.passport passport.holder booking.person booking.room lamp.room';
  const TO_MANY = {
    'person.staff': 'person',
    'person.follows': 'person',
    'person.followers': 'person',
    'person.clubs': 'club',
    'club.members': 'person',
    'person.bookings': 'booking',
    'room.bookings': 'booking',
    'room.lamps': 'lamp',
  };
  const pick = (row, fields) => Object.fromEntries(fields.map((field) => [field, row[field]]));

  function inEachWorld(check) {
    const property = fc.asyncProperty(world, fc.constantFrom('asc', 'desc'), (rows, direction) =>
      scratch(async (context) => {
        await store(context.prisma, rows);
        await check(context, direction);
      }),
    );
    return fc.assert(property, { ...SEED, numRuns: 8 });
  }

  async function expectLists(loader, parents, lists, options) {
    const each = (load) => Promise.all(parents.map(load));
    expect(await each((parent) => loader.load(parent, options))).toEqual(lists);
    for (const walk of [allPages, allPagesBackwards]) {
      expect(
        await each((parent) => walk((page) => loader.page(parent, { ...page, ...options }), 2)),
      ).toEqual(lists);
    }
    expect(await each((parent) => loader.count(parent, options))).toEqual(
      lists.map(({ length }) => length),
    );
  }

  test('for every kind of key', () =>
    inEachWorld(async ({ prisma, loaders }) => {
      for (const [model, keys] of Object.entries(KEYS)) {
        const all = await prisma[model].findMany();
        for (const [loader, fields] of Object.entries(keys)) {
          const rows = all.filter((row) => row[fields[0]] !== null);
          const keyOf = (row) => (fields.length > 1 ? pick(row, fields) : row[fields[0]]);
          const loaded = rows.map((row) => loaders[model][loader].load(keyOf(row)));
          expect(await Promise.all(loaded)).toEqual(rows);
        }
      }
    }));

  test('for relations to one row', () =>
    inEachWorld(async ({ prisma, loaders }) => {
      for (const [model, relation] of TO_ONE.split(' ').map((name) => name.split('.'))) {
        const rows = await prisma[model].findMany({ include: { [relation]: true } });
        const loaded = rows.map((row) => loaders[model][relation].load(row));
        expect(await Promise.all(loaded)).toEqual(rows.map((row) => row[relation]));
      }
    }));

  test('for lists, their pages and their counts', () =>
    inEachWorld(async ({ prisma, loaders }, rank) => {
      for (const [name, other] of Object.entries(TO_MANY)) {
        const [model, relation] = name.split('.');
        const orderBy = ['rank', ...ID[other]].map((field) => ({ [field]: rank }));
        for (const where of [undefined, { rank: { not: 1 } }]) {
          const rows = await prisma[model].findMany({
            include: { [relation]: { where, orderBy } },
          });
          const lists = rows.map((row) => row[relation]);
          await expectLists(loaders[model][relation], rows, lists, { where, orderBy: { rank } });
        }
      }
    }));

  test('for lists through a model of links', () =>
    inEachWorld(async ({ prisma, loaders }, rank) => {
      for (const [model, relation, other] of [
        ['person', 'rooms', 'room'],
        ['room', 'guests', 'person'],
      ]) {
        const orderBy = ['rank', ...ID[other]].map((field) => ({ [other]: { [field]: rank } }));
        const bookings = { include: { [other]: true }, orderBy };
        const rows = await prisma[model].findMany({ include: { bookings } });
        const lists = rows.map((row) => row.bookings.map((booking) => booking[other]));
        await expectLists(loaders[model][relation], rows, lists, { orderBy: { rank } });
      }
    }));
});

test('a bad key fails its own load, and the rest of the batch is answered', () =>
  scratch(async ({ prisma, loaders }) => {
    const ada = await prisma.person.create({ data: { id: ADA } });
    const outcomes = await Promise.allSettled([
      loaders.person.byId.load('not-a-uuid'),
      loaders.person.byId.load(ADA.toUpperCase()),
      loaders.person.byId.load(BEN),
      loaders.person.byEmail.load('a\0b'),
      loaders.sample.byId.load(2 ** 31),
      loaders.club.byId.load(2n ** 63n),
      loaders.room.byWingAndNumber.load({ wing: 'SAD', number: 1 }),
      loaders.room.byOpenedAndArea.load({ opened: new Date(), area: 'ten' }),
      loaders.lamp.byMadeAt.load(new Date(NaN)),
      loaders.person.boss.load({ id: ADA }),
      loaders.sample.essay.load({ id: null }),
      loaders.sample.$count({ where: { money: new Prisma.Decimal('1e30') } }),
    ]);
    expect(outcomes.map(({ value, reason }) => reason?.message ?? value)).toEqual([
      'Invalid input: id is not a valid uuid.',
      ada,
      null,
      'Invalid input: email is not a valid text.',
      'Invalid input: id is not a valid int4.',
      'Invalid input: id is not a valid int8.',
      'Invalid input: wing is not a valid value of its enum.',
      'Invalid input: area is not a valid numeric.',
      'Invalid input: madeAt is not a valid timestamptz.',
      'Expected a Person with "bossId", but it has none.',
      'This Sample no longer exists.',
      'Invalid input: money is not a valid money.',
    ]);
  }));

test('loads of one tick share a statement and a cache, which a write clears', () =>
  scratch(async (context) => {
    const { prisma, loaders } = context;
    await prisma.person.createMany({ data: [{ id: ADA }, { id: BEN, bossId: ADA }] });
    const load = () =>
      Promise.all([loaders.person.byId.load(BEN), loaders.person.boss.load({ bossId: ADA })]);
    expect(await statementsOf(context, load)).toBe(1);
    expect(await statementsOf(context, load)).toBe(0);
    await prisma.person.updateMany({ data: { rank: 7 } });
    expect(await load()).toMatchObject([{ rank: 7 }, { rank: 7 }]);
  }));

test('each call is answered by the options that it was given, even in an object that is used again', () =>
  scratch(async ({ prisma, loaders }) => {
    const at = (year) => new Date(Date.UTC(year, 0));
    const data = [1, 2, 3].map((id) => ({ id, int: id % 2, timestamptz: at(2000 + id) }));
    await prisma.sample.createMany({ data });
    const options = { where: { id: { gt: 1 } }, orderBy: { id: 'asc', int: 'asc' } };
    const changes = [
      [() => {}, [2, 3]],
      [() => (options.where.id.gt = 0), [1, 2, 3]],
      [() => (options.orderBy = { int: 'asc', id: 'asc' }), [2, 1, 3]],
      [() => (options.where.id.lt = 3), [2, 1]],
      [() => delete options.where.id.lt, [2, 1, 3]],
      [() => (options.where.id = { in: [1] }), [1]],
      [() => options.where.id.in.push(3), [1, 3]],
      [() => (options.where = { timestamptz: at(2001) }), [1]],
      [() => options.where.timestamptz.setUTCFullYear(2002), [2]],
    ];
    for (const [change, ids] of changes) {
      change();
      const { nodes, totalCount } = await loaders.sample.$page(options);
      expect([nodes.map(({ id }) => id), await totalCount]).toEqual([ids, ids.length]);
    }
  }));

test('any page, from either end and between any cursors, is that part of the sorted list', () => {
  const value = fc.constantFrom(null, 1, 2);
  const rows = fc.array(fc.record({ int: value, smallInt: value, float: value }), {
    minLength: 6,
    maxLength: 16,
  });
  const order = fc.uniqueArray(
    fc.tuple(fc.constantFrom('int', 'smallInt', 'float'), fc.constantFrom('asc', 'desc')),
    { selector: ([field]) => field },
  );
  const place = fc.option(fc.nat(), { nil: undefined, freq: 3 });
  const requests = fc.array(fc.tuple(fc.boolean(), fc.nat(6), place, place), { minLength: 8 });
  const byId = fc.constantFrom('asc', 'desc');
  const property = fc.asyncProperty(rows, order, byId, requests, (rows, order, id, requests) =>
    scratch(async ({ prisma, loaders }) => {
      await prisma.sample.createMany({ data: rows.map((row, id) => ({ ...row, id })) });
      const orderBy = { ...Object.fromEntries(order), id };
      const sorted = await prisma.sample.findMany({
        omit: { essay: true },
        orderBy: Object.entries(orderBy).map(([field, way]) => ({ [field]: way })),
      });
      const { edges } = await loaders.sample.$page({ first: 100, orderBy });
      expect(edges.map(({ node }) => node)).toEqual(sorted);

      for (const [backward, size, ...places] of requests) {
        const [from, to] = places.map((at) => (at === undefined ? at : at % edges.length));
        const [after, before] = [edges[from]?.cursor, edges[to]?.cursor];
        const range = edges.slice((from ?? -1) + 1, to);
        const part = backward
          ? range.slice(Math.max(range.length - size, 0))
          : range.slice(0, size);
        const sizes = backward ? { first: 20, last: size } : { first: size, last: null };
        const page = await loaders.sample.$page({ ...sizes, after, before, orderBy });
        expect({ edges: page.edges, ...page.pageInfo }).toEqual({
          edges: part,
          hasNextPage: backward ? !!before : range.length > size,
          hasPreviousPage: backward ? range.length > size : !!after,
          startCursor: part[0]?.cursor ?? null,
          endCursor: part.at(-1)?.cursor ?? null,
        });
      }
    }),
  );
  return fc.assert(property, { ...SEED, numRuns: 40 });
});

test('a source that reads forwards only refuses last and before by name', async () => {
  const letters = {
    list: 'letters',
    read: async (after, limit) => [...'abc'].filter((x) => x > (after?.[0] ?? '')).slice(0, limit),
    position: (letter) => [letter],
    count: async () => 3,
  };
  const { nodes, pageInfo } = await paginate({ first: 2, last: null, before: null }, letters);
  expect(nodes).toEqual(['a', 'b']);
  const why = 'cannot be used: this list is paged forwards only, with first and after';
  await expect(paginate({ first: 20, last: 0 }, letters)).rejects.toThrow(`last ${why}`);
  await expect(paginate({ first: 2, before: pageInfo.endCursor }, letters)).rejects.toThrow(
    `before ${why}`,
  );
});

test.each([
  ['2026-12-21 09:30:00', '2026-12-21T09:30:00.000Z'],
  ['2026-12-21 09:30:00.5', '2026-12-21T09:30:00.500Z'],
  ['2026-12-21 09:30:00.012987', '2026-12-21T09:30:00.012Z'],
  ['0100-02-03 04:05:06.07', '0100-02-03T04:05:06.070Z'],
  ['0099-02-03 04:05:06', '0099-02-03T04:05:06.000Z'],
  ['2000-02-03 04:05:06 BC', null],
  ['infinity', null],
])('reads the timestamptz %s as %s', (text, json) =>
  scratch(async ({ prisma, loaders }) => {
    const { id } = await prisma.sample.create({ data: { id: -1 } });
    await prisma.$executeRaw`UPDATE "sample rows" SET timestamptz = ${text}::text::timestamptz`;
    expect((await loaders.sample.byId.load(id)).timestamptz.toJSON()).toBe(json);
  }),
);

test('pages rows that differ by microseconds, each exactly once', () =>
  scratch(async ({ prisma, loaders }) => {
    await prisma.$executeRaw`INSERT INTO "sample rows" (id, timestamptz)
      SELECT n, '2030-01-01'::timestamptz - n * '1 microsecond'::interval
      FROM generate_series(1, 5) n`;
    const read = (page) => loaders.sample.$page({ ...page, orderBy: { timestamptz: 'asc' } });
    expect((await allPages(read, 1)).map(({ id }) => id)).toEqual([5, 4, 3, 2, 1]);
    expect((await allPagesBackwards(read, 1)).map(({ id }) => id)).toEqual([5, 4, 3, 2, 1]);
  }));

test('a filter that a client has sent as null is none', () =>
  scratch(async ({ prisma, loaders: { person } }) => {
    await prisma.person.createMany({ data: [{ id: ADA }, { id: BEN, bossId: ADA }] });
    const [boss, options] = [{ id: ADA }, { where: null }];
    const { nodes, totalCount } = await person.staff.page(boss, options);
    const lists = [await person.staff.load(boss, options), nodes, await totalCount];
    expect(lists).toMatchObject([[{ id: BEN }], [{ id: BEN }], 1]);
  }));

test('pages by a text of any length', () =>
  scratch(async ({ prisma, loaders }) => {
    const data = [1, 2].map((id) => ({ id, text: '"é'.repeat(50_000) + id }));
    await prisma.sample.createMany({ data });
    const read = (page) => loaders.sample.$page({ ...page, orderBy: { text: 'desc' } });
    expect((await allPages(read, 1)).map(({ id }) => id)).toEqual([2, 1]);
  }));

test('refuses a cursor of another order, and what loaders cannot compare', () =>
  scratch(async ({ prisma, loaders: { sample } }) => {
    await prisma.sample.create({ data: { id: 1 } });
    const after = (await sample.$page({ first: 1 })).pageInfo.endCursor;
    const outcomes = await Promise.allSettled([
      sample.$page({ first: 1, after, orderBy: { id: 'desc' } }),
      sample.$page({ last: 1, before: after, orderBy: { id: 'desc' } }),
      sample.$page({ first: -1 }),
      sample.$page({ first: 1, last: 0.5 }),
      sample.$page({ first: 1, where: { text: { contains: 'a' } } }),
      sample.$page({ first: 1, where: { jsonb: 1 } }),
      sample.$page({ first: 1, orderBy: { essay: 'asc' } }),
      sample.$page({ first: 1, orderBy: { id: 'DESC' } }),
    ]);
    expect(outcomes.map(({ reason }) => reason?.message)).toEqual([
      'Invalid input: after is not a cursor of this list.',
      'Invalid input: before is not a cursor of this list.',
      'Invalid input: first must be a whole number, 0 or more.',
      'Invalid input: last must be a whole number, 0 or more.',
      'Loaders have no filter "contains". Use ctx.prisma for it.',
      'Loaders cannot compare Sample.jsonb. Use ctx.prisma for it.',
      'Sample.essay is lazy, and cannot be sorted by.',
      'Expected "asc" or "desc" for Sample.id, but got "DESC".',
    ]);
  }));
