import { startScratchServer } from '../../src/testing/scratch-database.js';
import { addTag, mutation, probe, send } from '../support/probe.js';
import { startServer } from '../support/server.js';

let postgres, server;
beforeAll(async () => {
  postgres = await startScratchServer({ max_connections: '20' });
  server = await startServer({ services: [probe], env: { DATABASE_URL: postgres.url } });
});
afterAll(async () => {
  await server?.close();
  await postgres?.drop();
});

test('serves more tenants than the server has slots, with the default budget', async () => {
  const tenants = [];
  while (tenants.length < 22) tenants.push(await server.createTenant());
  const write = (tenant) => send(server, tenant, mutation(addTag('a')));
  const served = { status: 200, data: { write: 'a' } };
  for (const tenant of tenants) expect(await write(tenant)).toEqual(served);
  expect(await Promise.all([...tenants, ...tenants].map(write))).toEqual(Array(44).fill(served));
  await server.expectNothingLeased();
}, 120_000);
