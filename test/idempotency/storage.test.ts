import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { setTenantStatus } from '../../src/tenants/lifecycle.js';
import { exportTenant } from '../../src/tenants/transfer/export.js';
import { moveTenant } from '../../src/tenants/transfer/move.js';
import { startScratchServer } from '../../src/testing/scratch-database.js';
import { PASSWORD, signUp } from '../support/blog.js';
import { tempFolder } from '../support/cli.js';
import { newSlug, restore, sqlOf, watching } from '../support/fleet.js';
import { addTag, failure, mutation, probe, tagsOf } from '../support/probe.js';
import { startServer } from '../support/server.js';
import { keysOf, newKey, replayOf, reused, send, written } from './support.js';

let eu, server, tenant, key;
beforeAll(async () => {
  eu = await startScratchServer();
  server = await startServer({ services: [probe], env: { ROWHOUSE_SERVER_EU: eu.url } });
});
beforeEach(async () => ([tenant, key] = [await server.createTenant(), newKey()]));
afterAll(async () => {
  await server?.close();
  await eu?.drop();
});

const WRITE = mutation(addTag('tag'));
const unreadable = reused('before the server got a new secret or the tenant was restored');
const age = (by) =>
  tenant.sql('UPDATE rowhouse.idempotency_key SET expires_at = expires_at - $1::interval', [by]);

async function archive() {
  const file = join(tempFolder(), 'tenant.rowhouse');
  await exportTenant(server.fleet, tenant.slug, file);
  return file;
}

test('a key lasts 24 hours', async () => {
  await send(server, tenant, key, WRITE);
  await age('23:55');
  expect(await send(server, tenant, key, WRITE)).toEqual(replayOf(written('tag')));
  await age('00:05');
  expect(await send(server, tenant, key, WRITE)).toEqual(written('tag'));
  expect(await send(server, tenant, key, WRITE)).toEqual(replayOf(written('tag')));
  expect(await tagsOf(tenant)).toEqual(['tag', 'tag']);
});

test('later mutations remove expired keys, a hundred each, and wait for none', async () => {
  await tenant.sql(`INSERT INTO rowhouse.idempotency_key
    SELECT int4send(n), int4send(n), '', now() FROM generate_series(1, 150) n`);
  const holder = await tenant.connect();
  await holder.query('BEGIN; SELECT FROM rowhouse.idempotency_key LIMIT 1 FOR UPDATE');
  expect(await send(server, tenant, key, WRITE)).toEqual(written('tag'));
  expect(await keysOf(tenant)).toHaveLength(51);
  await holder.query('ROLLBACK');
  await holder.end();
  await send(server, tenant, newKey(), WRITE);
  expect(await keysOf(tenant)).toHaveLength(2);
  expect(await send(server, tenant, key, WRITE)).toEqual(replayOf(written('tag')));
});

test('mutations that are all Serializable remove them too', async () => {
  await send(server, tenant, key, WRITE);
  await age('24:00');
  const strict = mutation(({ prisma }) =>
    prisma.$transaction(async () => 'done', { isolationLevel: 'Serializable' }),
  );
  for (let n = 0; n < 19; n++) await send(server, tenant, newKey(), strict);
  expect(await keysOf(tenant)).toHaveLength(19);
});

test('keys hold during a move, and follow it', async () => {
  await send(server, tenant, key, WRITE);
  const [during, later, LATER] = [[], newKey(), mutation(addTag('later'))];
  async function whileCopying() {
    await server.fleet.directory.refresh();
    during.push(await send(server, tenant, key, WRITE), await send(server, tenant, later, LATER));
  }
  await watching(server, /pg_table_size/, whileCopying, (fleet) =>
    moveTenant(fleet, tenant.slug, 'eu'),
  );
  expect(during).toEqual([replayOf(written('tag')), written('later')]);
  await server.fleet.directory.refresh();
  expect((await server.fleet.directory.bySlug(tenant.slug)).server).toBe('eu');
  expect(await send(server, tenant, key, WRITE)).toEqual(replayOf(written('tag')));
  expect(await send(server, tenant, later, LATER)).toEqual(replayOf(written('later')));
  expect(await sqlOf(server, tenant.slug, 'SELECT name FROM "Tag" ORDER BY id')).toEqual([
    { name: 'tag' },
    { name: 'later' },
  ]);
});

test('a read-only tenant replays, and runs what writes nothing', async () => {
  await send(server, tenant, key, WRITE);
  await setTenantStatus(server.fleet, tenant.slug, 'READ_ONLY');
  expect(await send(server, tenant, key, WRITE)).toEqual(replayOf(written('tag')));
  const harmless = mutation(() => 'read');
  expect(await send(server, tenant, newKey(), harmless)).toEqual(written('read'));

  const later = newKey();
  expect((await send(server, tenant, later, WRITE)).errors).toEqual(failure('MAINTENANCE'));
  await setTenantStatus(server.fleet, tenant.slug, 'ACTIVE');
  expect(await send(server, tenant, later, WRITE)).toEqual(written('tag'));
});

test('neither a new secret nor a restored copy writes again', async () => {
  await send(server, tenant, key, WRITE);
  const env = { ...server.env, ROWHOUSE_SERVER_EU: eu.url, ROWHOUSE_SECRET: 'n'.repeat(32) };
  const renewed = await startServer({ services: [probe], env });
  try {
    expect(await send(renewed, tenant, key, WRITE)).toEqual(unreadable);
  } finally {
    await renewed.close();
  }
  const copy = await restore(server, newSlug(), await archive());
  expect(await send(server, copy, key, WRITE)).toEqual(unreadable);
  for (const { slug } of [tenant, copy]) {
    expect(await sqlOf(server, slug, 'SELECT name FROM "Tag"')).toEqual([{ name: 'tag' }]);
  }
});

test('no password, token or key is readable in the table, an archive or the log', async () => {
  await signUp(tenant, 'ada');
  const login = `mutation { login(userName: "ada", password: "${PASSWORD}") { token } }`;
  const first = await send(server, tenant, key, login);
  expect(await send(server, tenant, key, login)).toEqual(replayOf(first));

  const [row] = await keysOf(tenant);
  const exported = gunzipSync(readFileSync(await archive())).toString('latin1');
  expect(exported).toContain(row.sealed.toString('hex'));
  const everything = exported + JSON.stringify(server.logs);
  for (const secret of [PASSWORD, first.data.login.token, key]) {
    expect(everything).not.toContain(secret);
    expect(everything).not.toContain(Buffer.from(secret).toString('hex'));
  }
});

test('what can be computed without the secret does not depend on the request', async () => {
  const other = await server.createTenant();
  await send(server, tenant, key, WRITE);
  await send(server, other, key, mutation(addTag('other')));
  const [[one], [two]] = [await keysOf(tenant), await keysOf(other)];
  const rest = { sealed: expect.anything(), expires_at: expect.anything() };
  expect(two).toEqual({ id: one.id, sign_in: one.sign_in, ...rest });

  // Nor is a reply of any use in another row.
  await other.sql('UPDATE rowhouse.idempotency_key SET sealed = $1', [one.sealed]);
  expect(await send(server, other, key, WRITE)).toEqual(unreadable);
});
