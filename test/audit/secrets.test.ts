import { join } from 'node:path';
import { auditTrail } from '../../src/index.js';
import { migrateFleet } from '../../src/tenants/rollout.js';
import { exportTenant } from '../../src/tenants/transfer/export.js';
import { dataOf, signUp } from '../support/blog.js';
import { tempFolder } from '../support/cli.js';
import { newSlug, release, restore, sqlOf } from '../support/fleet.js';
import { startServer, useServer } from '../support/server.js';

const server = useServer({ services: [release()] });
let tenant;
beforeEach(async () => {
  tenant = await server.createTenant();
  await signUp(tenant, 'ada');
});

const ADD = `ALTER TABLE "User" ADD api_key text; UPDATE "User" SET api_key = 'hunter' || 2`;

/** Runs `body` with the next release, whose users have the secret `apiKey`. */
async function withNext(migrations, body, { name = 'User', secret = 'apiKey' } = {}) {
  const base = release(migrations);
  const apiKey = { field: 'apiKey', name: '"api_key"', scalar: 'String', type: 'text' };
  const renamed = (model) => (model === 'User' ? name : model);
  const models = base.database.models.map((model) => ({
    ...model,
    relations: model.relations.map((relation) => ({ ...relation, model: renamed(relation.model) })),
    ...(model.name === 'User' && {
      name,
      table: `public."${name}"`,
      columns: [...model.columns, apiKey],
    }),
  }));
  const audit = { Tag: {}, [name]: { secret: ['passwordHash', secret] } };
  const services = [{ ...base, audit, database: { ...base.database, models } }];
  const next = await startServer({ services, env: server.env });
  try {
    return await body(next);
  } finally {
    await next.close();
  }
}

const migrate = async ({ fleet }) => (await migrateFleet(fleet, { slugs: [tenant.slug] }))[0];
const ENTRIES = 'SELECT action, before, after, statement FROM rowhouse.audit_entry ORDER BY id';
const entries = () => tenant.sql(ENTRIES);

describe('a secret stays out of the trail', () => {
  test.each([
    ['that a migration adds and fills', { '9001_key': ADD }],
    [
      'that is filled under another name',
      {
        '9001_draft': ADD.replaceAll('api_key', 'draft'),
        '9002_key': 'ALTER TABLE "User" RENAME draft TO api_key',
      },
    ],
    [
      'whose table and model are renamed',
      { '9001_key': `${ADD}; ALTER TABLE "User" RENAME TO "Member"` },
      { name: 'Member' },
    ],
  ])('%s', async (_, migrations, options = {}) => {
    expect((await withNext(migrations, migrate, options)).error).toBeUndefined();
    const all = await entries();
    expect(all.map(({ action }) => action)).toEqual(['INSERT', 'UPDATE']);
    expect(Object.values(all[1].after)).toContain('[changed]');
    expect(JSON.stringify(all)).not.toContain('hunter');
  });

  test('while a failed migration keeps the triggers stale, and only so long', async () => {
    // On the tenant's one user. What fails on empty tables too is refused before it reaches a schema.
    const fails = 'SELECT 1 / (count(*) - 1) FROM "User"';
    await withNext({ '9001_key': ADD, '9002_fails': fails }, async (next) => {
      expect((await migrate(next)).error).toMatch('9002_fails');
      expect((await migrate(next)).error).toMatch('9002_fails');
    });
    // Neither the release that still serves nor its `migrate` knows of the secret.
    await migrate(server);
    await tenant.sql(`UPDATE "User" SET api_key = 'hunter3', "firstName" = 'Ada'`);
    expect((await entries()).at(-1)).toMatchObject({
      before: { api_key: '[secret]', passwordHash: '[secret]' },
      after: { api_key: '[changed]', passwordHash: '[secret]', firstName: 'Ada' },
    });

    await withNext({ '9001_key': ADD }, migrate);
    await tenant.sql(`ALTER TABLE "User" ADD motto text; UPDATE "User" SET motto = 'Onward'`);
    expect((await entries()).at(-1).after).toMatchObject({ api_key: '[secret]', motto: 'Onward' });
  });

  test('that used to be open, also in an older archive', async () => {
    await tenant.sql(`UPDATE "User" SET "lastName" = 'hunter2'`);
    await tenant.sql(`UPDATE "User" SET "firstName" = 'Ada'`);
    const [file, slug] = [join(tempFolder(), 'old.rowhouse'), newSlug()];
    await exportTenant(server.fleet, tenant.slug, file);
    const upgrade = async (next) => {
      await migrate(next);
      await restore(next, slug, file);
    };
    await withNext({}, upgrade, { secret: 'lastName' });
    for (const all of [await entries(), await sqlOf(server, slug, ENTRIES)]) {
      expect(all.slice(1)).toMatchObject([
        { after: { lastName: '[changed]' } },
        { before: { lastName: '[secret]' }, after: { lastName: '[secret]', firstName: 'Ada' } },
      ]);
      expect(JSON.stringify(all)).not.toContain('hunter');
    }
  });
});

test('the trail has the exact digits of a number, as a string where a number would be rounded', async () => {
  await tenant.sql(`SET extra_float_digits = 0;
    ALTER TABLE "User" ADD big bigint, ADD price numeric, ADD bigs bigint[], ADD doc jsonb, ADD sum float8;
    UPDATE "User" SET big = 9007199254740993, price = 0.12345678901234567890123,
      bigs = '{1,-9223372036854775808}', sum = 0.1::float8 + 0.2::float8,
      doc = '{"a\\"9007199254740993": [1.50, 1e300, 9007199254740991, 12345678901234567890.5]}'`);
  const after = {
    id: 1,
    big: '9007199254740993',
    price: '0.12345678901234567890123',
    bigs: [1, '-9223372036854775808'],
    sum: 0.30000000000000004,
    doc: { 'a"9007199254740993': [1.5, 1e300, 9007199254740991, '12345678901234567890.5'] },
  };
  const page = await tenant.work((context) => auditTrail(context, { first: 1 }));
  expect(page.nodes).toMatchObject([{ after }]);
  const answer = await tenant.asOperator('{ auditTrail(first: 1) { nodes { after } } }');
  expect(dataOf(answer).auditTrail.nodes).toMatchObject([{ after }]);
});
