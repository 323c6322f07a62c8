import { PrismaPg } from '@prisma/adapter-pg';
import fc from 'fast-check';
import { generateKinds } from '../loaders/kinds.js';
import { useServer } from '../support/server.js';
import { IDS, program, run } from './programs.js';

const { service, PrismaClient } = await generateKinds();
const SEED = { seed: 20261223, numRuns: 100, endOnFailure: true };
const TABLES = ['"_ClubToPerson"', '"Booking"', '"Passport"', 'people', 'a_club', '"sample rows"'];

const START = `
  ${TABLES.map((table) => `DELETE FROM ${table};`).join('')}
  INSERT INTO "Room" VALUES ('at ease', 0, 1, '2020-01-01', 1), ('a,{b}', 1, 2, '2020-01-02', 1)
    ON CONFLICT DO NOTHING;
  INSERT INTO a_club VALUES (1), (2);
  INSERT INTO people (person_id, email, rank, boss_id) VALUES ('${IDS[0]}', 'a@example.com', 1, NULL),
    ('${IDS[1]}', NULL, 2, '${IDS[0]}'), ('${IDS[2]}', NULL, 0, '${IDS[0]}');
  INSERT INTO "_ClubToPerson" VALUES (1, '${IDS[0]}'), (1, '${IDS[1]}')`;

const CONTENTS = `SELECT ${TABLES.map(
  (table) => `ARRAY(SELECT t::text FROM ${table} t ORDER BY 1) AS ${table}`,
).join()}`;

async function outcomeOf(prisma, step) {
  try {
    return { value: await run(prisma, step) };
  } catch ({ name, code, meta, message }) {
    // The lines before the last show the caller's source.
    return { error: { name, code, meta, message: message.trim().split('\n').at(-1) } };
  }
}

/** Outside `$transaction`, such a failure is the end of an operation by default. */
const isFailedStatement = ({ step, error }) =>
  ['call', 'raw'].includes(step.kind) && error?.meta?.driverAdapterError?.cause.originalCode;

describe.each([true, false])('with catchableErrors %s', (catchableErrors) => {
  const server = useServer({ services: [{ ...service, catchableErrors }] });
  let tenant, own, twin, plain;

  beforeAll(async () => {
    tenant = await server.createTenant();
    const other = await server.createTenant('plain', { placement: 'DATABASE' });
    [own, twin] = [await tenant.connect(), await other.connect()];
    const url = Object.assign(new URL(server.env.DATABASE_URL), { pathname: other.database });
    plain = new PrismaClient({ adapter: new PrismaPg({ connectionString: url.href }) });
  });
  afterAll(() => Promise.all([own.end(), twin.end(), plain.$disconnect()]));

  test('ctx.prisma gives the results, errors and rows of a plain client', async () => {
    const seen = new Set();
    const property = fc.asyncProperty(program, async (rounds) => {
      await Promise.all([own.query(START), twin.query(START)]);
      const before = (await own.query(CONTENTS)).rows;

      const actual = [];
      const stored = await tenant
        .work(async ({ prisma }) => {
          for (const [round, steps] of rounds.entries()) {
            const take = async (step) =>
              actual.push({ round, step, ...(await outcomeOf(prisma, step)) });
            await Promise.all(steps.map(take));
          }
          return true;
        })
        .catch(() => false);

      // Concurrent calls must come out as if each had run alone, at the moment that it ended.
      const expected = [];
      for (const { round, step } of actual) {
        expected.push({ round, step, ...(await outcomeOf(plain, step)) });
      }
      const fatal = catchableErrors ? undefined : expected.find(isFailedStatement);
      const earlier = ({ round }) => !fatal || round < fatal.round;
      expect(actual.filter(earlier)).toEqual(expected.filter(earlier));
      expect(stored).toBe(!fatal);
      const after = fatal ? before : (await twin.query(CONTENTS)).rows;
      expect((await own.query(CONTENTS)).rows).toEqual(after);
      for (const { error } of expected) seen.add(error?.code ?? error?.name);
    });
    await fc.assert(property, SEED);
    expect([...seen]).toEqual(
      expect.arrayContaining(['P2002', 'P2010', 'P2018', 'P2025', 'PrismaClientValidationError']),
    );
  });
});
