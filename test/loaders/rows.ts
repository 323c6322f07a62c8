import { Decimal } from '@prisma/client/runtime/client';
import fc from 'fast-check';

const orNull = (value) => fc.option(value, { freq: 4 });
const list = (item) => fc.array(item, { maxLength: 3 });
const bits = (minLength, maxLength) =>
  fc.string({ unit: fc.constantFrom('0', '1'), minLength, maxLength });
const scaled = (digits, scale) =>
  fc
    .bigInt({ min: 1n - 10n ** digits, max: 10n ** digits - 1n })
    .map((whole) => new Decimal(`${whole}e-${scale}`));

const text = fc.oneof(
  fc.constantFrom('', ' ', 'NULL', 'a,b', '{"}', '\\', "'", '%', 'a\nb'),
  fc.string({ unit: 'grapheme', maxLength: 3 }),
);
const mood = fc.constantFrom('CALM', 'CROSS', 'GLAD');
const bigInt = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
// JSON, in which Prisma sends its arguments, has no -0.
const float = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
const bytes = fc.uint8Array({ maxLength: 6 });
const instant = fc.date({
  min: new Date('1000-01-01T00:00:00Z'),
  max: new Date('9999-12-31T23:59:59.999Z'),
  noInvalidDate: true,
});
const json = fc.oneof(text, fc.integer(), fc.boolean(), fc.record({ a: list(orNull(text)) }));

/** The fields of Sample that can be filtered and sorted by. */
export const COMPARABLE = {
  text,
  varChar: fc.string({ maxLength: 20 }),
  char: fc.string({ maxLength: 5 }),
  uuid: fc.uuid(),
  inet: fc.oneof(fc.ipV4(), fc.constantFrom('::1', '2001:db8::/32', '10.0.0.0/8')),
  bit: bits(4, 4),
  varBit: bits(0, 8),
  flag: fc.boolean(),
  int: fc.integer(),
  smallInt: fc.integer({ min: -32768, max: 32767 }),
  oid: fc.nat(),
  bigInt,
  // Prisma rounds its arguments to 16 digits, so it would store and look for another number.
  float: float.map((value) => Number(value.toPrecision(15))).filter(Number.isFinite),
  real: fc.integer({ min: -9999, max: 9999 }).map((whole) => whole / 10),
  decimal: scaled(40n, 20),
  price: scaled(10n, 2),
  money: scaled(10n, 2),
  timestamp: instant,
  timestamptz: instant,
  date: instant,
  time: instant,
  timetz: instant,
  bytes,
  mood,
};

export const sample = fc.record(
  {
    ...Object.fromEntries(Object.entries(COMPARABLE).map(([name, value]) => [name, orNull(value)])),
    xml: fc.constantFrom('<a/>', '<a b="c">d &amp; e</a>', null),
    jsonb: json,
    json,
    texts: list(text),
    uuids: list(fc.uuid()),
    flags: list(fc.boolean()),
    ints: list(fc.integer()),
    bigInts: list(bigInt),
    floats: list(float),
    decimals: list(scaled(20n, 5)),
    timestamps: list(instant),
    dates: list(instant),
    jsons: list(json),
    byteses: list(bytes),
    moods: list(mood),
    essay: orNull(text),
  },
  { requiredKeys: Object.keys(COMPARABLE), noNullPrototype: true },
);

export const samples = fc
  .array(sample, { minLength: 4, maxLength: 8 })
  .map((rows) => rows.map((row, index) => ({ ...row, id: index + 1 })));

const rank = orNull(fc.nat(2));
const some = (row, selector) => fc.uniqueArray(row, { minLength: 2, maxLength: 5, selector });
const roomKey = ({ wing, number }) => `${wing} ${number}`;

/** Rows for all the related models. */
export const world = fc
  .record({
    people: some(fc.record({ id: fc.uuid(), rank, hasEmail: fc.boolean() }), ({ id }) => id),
    clubs: some(fc.record({ id: bigInt, rank }), ({ id }) => id),
    rooms: some(fc.record({ wing: mood, number: fc.nat(2), rank, opened: instant }), roomKey),
  })
  .chain(({ people, clubs, rooms }) => {
    const person = fc.constantFrom(...people.map(({ id }) => id));
    const room = fc.constantFrom(...rooms.map(({ wing, number }) => ({ wing, number })));
    const halfARoom = fc.constantFrom({}, { wing: 'CALM' }, { number: 1 });
    const ties = fc.record({
      boss: orNull(person),
      follows: list(person),
      clubs: fc.subarray(clubs.map(({ id }) => id)),
      rooms: fc.uniqueArray(fc.tuple(room, rank), { selector: ([key]) => roomKey(key) }),
    });
    return fc.record({
      people: fc.tuple(...people.map((one) => ties.map((tied) => ({ ...one, ...tied })))),
      clubs: fc.constant(clubs),
      rooms: fc.constant(rooms.map((one, index) => ({ ...one, area: new Decimal(index / 4) }))),
      lamps: some(fc.tuple(instant, rank, fc.oneof(room, halfARoom)), ([madeAt]) => +madeAt),
      passports: some(bytes, String),
    });
  });

export async function store(prisma, { people, clubs, rooms, lamps, passports }) {
  const emailOf = (person) => (person?.hasEmail ? `${person.id}@example.com` : null);
  const connect = (ids) => ({ connect: ids.map((id) => ({ id })) });
  await prisma.club.createMany({ data: clubs });
  await prisma.room.createMany({ data: rooms });
  await prisma.person.createMany({
    data: people.map((one) => ({ id: one.id, rank: one.rank, email: emailOf(one) })),
  });
  for (const { id, boss, follows, clubs, rooms } of people) {
    const bookings = { create: rooms.map(([room, rank]) => ({ ...room, rank })) };
    await prisma.person.update({
      where: { id },
      data: { bossId: boss, follows: connect(follows), clubs: connect(clubs), bookings },
    });
  }
  await prisma.lamp.createMany({
    data: lamps.map(([madeAt, rank, room]) => ({ madeAt, rank, ...room })),
  });
  await prisma.passport.createMany({
    data: passports.map((number, index) => ({ number, holderEmail: emailOf(people[index]) })),
  });
}
