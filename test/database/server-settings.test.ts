import { generateKinds } from '../loaders/kinds.js';
import { useServer } from '../support/server.js';

const { service, Prisma } = await generateKinds();
const server = useServer({ services: [service] });

const THIRD_OF_APRIL = new Date('2026-04-03T00:00:00Z');
const ROW = {
  id: 1,
  timestamp: THIRD_OF_APRIL,
  timestamptz: THIRD_OF_APRIL,
  date: THIRD_OF_APRIL,
  dates: [THIRD_OF_APRIL],
  float: 0.123456789012345,
  bytes: Uint8Array.of(0, 92, 255),
  money: new Prisma.Decimal('234.5'),
  xml: 'no <b>document</b>',
  texts: ['NULL', '\\'],
  text: 'größer 北',
};

test.each([
  `DateStyle = 'SQL, DMY'`,
  `DateStyle = 'German'`,
  `TimeZone = 'Asia/Kathmandu'`,
  `IntervalStyle = 'sql_standard'`,
  `extra_float_digits = -10`,
  `bytea_output = 'escape'`,
  `xmloption = 'document'`,
  `array_nulls = off`,
  `standard_conforming_strings = off`,
  `client_encoding = 'LATIN1'`,
  `default_transaction_isolation = 'serializable'`,
])('no value changes in a database with %s', async (setting) => {
  const tenant = await server.createTenant();
  await tenant.sql(`ALTER DATABASE ${tenant.database} SET ${setting}`);
  await tenant.sql(`SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'rowhouse'`);

  await tenant.work(({ prisma }) => prisma.sample.create({ data: ROW }));
  const seen = await tenant.work(({ prisma, loaders }) =>
    Promise.all([
      prisma.sample.findFirst({ where: { date: THIRD_OF_APRIL } }),
      loaders.sample.byId.load(1),
      prisma.$queryRaw`SELECT interval '1 day 2 hours'::text AS span, '\\n' AS text,
        '{NULL}'::text[] AS list, current_setting('transaction_isolation') AS level`,
    ]),
  );
  expect(seen).toMatchObject([
    ROW,
    ROW,
    [{ span: '1 day 02:00:00', text: '\\n', list: [null], level: 'read committed' }],
  ]);
});
