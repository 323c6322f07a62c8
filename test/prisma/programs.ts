// Random programs for a Prisma client on prisma/kinds. Keys come from a few values, so that calls
// often find a row, often miss one, and often collide.
import fc from 'fast-check';
import { sample } from '../loaders/rows.js';

const of = fc.constantFrom;
const some = (shape, requiredKeys = []) =>
  fc.record(shape, { requiredKeys, noNullPrototype: true });
const all = (shape) => some(shape, Object.keys(shape));
const few = (item, minLength = 1) => fc.array(item, { minLength, maxLength: 3 });
const oneOf = (shape) => fc.oneof(...Object.entries(shape).map(([k, v]) => all({ [k]: v })));

export const IDS = [...'abcde'].map((letter) => `0000000${letter}-0000-4000-8000-00000000000f`);
const id = of(...IDS, IDS[0].toUpperCase(), IDS[1].replaceAll('-', ''));
const email = of('a@example.com', 'b@example.com', 'c@example.com');
const rank = fc.nat(2);
const person = fc.oneof({ arbitrary: all({ id }), weight: 4 }, all({ email }));
const club = all({ id: of(1n, 2n, 3n, 2n ** 60n + 1n) });
const room = all({ wing: of('CALM', 'CROSS'), number: fc.nat(1) });
const filter = some({ rank: fc.oneof(rank, all({ gte: rank })), clubs: all({ some: club }) });
const byId = { orderBy: { id: 'asc' } };

const shape = of(
  {},
  {},
  { select: { email: true } },
  { omit: { rank: true } },
  { include: { boss: true, clubs: byId } },
  { include: { _count: true, passport: true, staff: { ...byId, include: { clubs: byId } } } },
);
const plain = some({ id, email, rank }, ['id']);
const links = {
  connect: few(club),
  create: few(club),
  connectOrCreate: club.map((one) => ({ where: one, create: one })),
};
const creation = some(
  {
    id,
    email,
    rank,
    clubs: oneOf(links),
    boss: oneOf({ connect: person, create: plain }),
    passport: all({ create: all({ number: of(Uint8Array.of(1), Uint8Array.of(0, 255)) }) }),
  },
  ['id'],
);
const change = fc
  .array(
    oneOf({
      email,
      rank: all({ increment: of(1, 2 ** 31 - 1) }),
      clubs: some({ ...links, set: few(club, 0), disconnect: club, delete: club }),
      staff: some({ deleteMany: some({ rank }), connect: person, create: plain }),
      boss: oneOf({ connect: person, disconnect: of(true), update: all({ rank }) }),
      bookings: all({ create: all({ room: all({ connect: all({ wing_number: room }) }) }) }),
    }),
    { maxLength: 3 },
  )
  .map((parts) => Object.assign({}, ...parts));

const call = (model, action, args, path = of([])) =>
  all({ model: of(model), action, args, path }).map((one) => ({ kind: 'call', ...one }));
const shaped = (args) => fc.tuple(all(args), shape).map(([one, more]) => ({ ...one, ...more }));
const raw = (action, text, ...values) =>
  fc.tuple(...values).map((given) => ({ kind: 'raw', action, text, values: given }));
const sampleId = fc.nat(2);
const unique = of('findUnique', 'findUnique', 'findUniqueOrThrow');

const lookup = fc.oneof(
  call('person', unique, shaped({ where: person })),
  call('person', unique, all({ where: all({ id: fc.oneof(id, id, id, of('no UUID')) }) })),
  call(
    'person',
    unique,
    all({ where: person }),
    of([['boss']], [['staff', byId]], [['boss'], ['clubs', byId]]),
  ),
);

const single = fc.oneof(
  lookup,
  call('club', unique, all({ where: club })),
  call('room', unique, all({ where: all({ wing_number: room }) })),
  call('sample', unique, all({ where: all({ id: sampleId }) })),
  call(
    'person',
    of('findFirst', 'findFirstOrThrow', 'findMany'),
    shaped({ where: filter, orderBy: of(byId.orderBy) }),
  ),
  call('person', of('count', 'deleteMany'), all({ where: filter })),
  call('person', of('aggregate'), of({ _avg: { rank: true }, _max: { email: true } })),
  call('person', of('groupBy'), of({ by: ['rank'], _count: true, orderBy: { rank: 'asc' } })),
  call('person', of('create'), shaped({ data: creation })),
  { arbitrary: call('person', of('update'), shaped({ where: person, data: change })), weight: 5 },
  call('person', of('upsert'), shaped({ where: person, create: creation, update: change })),
  call('person', of('delete'), shaped({ where: person })),
  call(
    'person',
    of('createMany', 'createManyAndReturn'),
    all({ data: few(plain), skipDuplicates: fc.boolean() }),
  ),
  call('person', of('updateMany'), all({ where: filter, data: all({ rank }) })),
  call('person', of('create', 'findMany'), of({ data: { noSuchField: 1 } })),
  call(
    'sample',
    of('upsert'),
    fc.tuple(sampleId, sample).map(([id, row]) => ({
      where: { id },
      create: { ...row, id },
      update: row,
    })),
  ),
  raw('$queryRawUnsafe', 'SELECT count(*), 6 / $1::int AS share FROM people', rank),
  raw(
    '$queryRawUnsafe',
    `SELECT "bigInt", "float", "decimal", "timestamptz", "date", jsonb, bytes, texts
     FROM "sample rows" ORDER BY id`,
  ),
  raw('$executeRawUnsafe', 'UPDATE people SET email = $1 WHERE person_id = $2::uuid', email, id),
  // PostgreSQL answers it, and then Prisma cannot read the column.
  raw('$queryRawUnsafe', 'SELECT pg_sleep(0)'),
);

const callback = (body) => all({ kind: of('callback'), body, throws: of(false, false, true) });
// No array inside a callback: a plain client commits that by itself, whatever becomes of the callback.
const step = fc.oneof(
  { arbitrary: single, weight: 6 },
  // A plain client checks all arguments first, and so may tell another of several errors.
  all({ kind: of('array'), calls: few(single.filter(({ args }) => !args?.data?.noSuchField)) }),
  callback(few(fc.oneof(single, single, callback(few(single))))),
);

/** Rounds, one after the other. The steps of a round start at once. */
export const program = fc.array(
  fc.oneof({ arbitrary: few(step), weight: 4 }, fc.array(lookup, { minLength: 2, maxLength: 8 })),
  { minLength: 1, maxLength: 6 },
);

export function run(prisma, step) {
  switch (step.kind) {
    case 'call':
      return step.path.reduce(
        (query, [relation, args]) => query[relation](args),
        prisma[step.model][step.action](step.args),
      );
    case 'raw':
      return prisma[step.action](step.text, ...step.values);
    case 'array':
      return prisma.$transaction(step.calls.map((each) => run(prisma, each)));
    case 'callback':
      return prisma.$transaction(async (inner) => {
        const results = [];
        for (const each of step.body) results.push(await run(inner, each));
        if (step.throws) throw new Error('Undo');
        return results;
      });
  }
}
