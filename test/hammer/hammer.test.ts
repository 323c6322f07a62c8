import * as rowhouse from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { useServer } from '../support/server.js';
import { hammer, hammerService } from './hammer.js';

const env = { ROWHOUSE_PLACEMENT: 'schema', ROWHOUSE_MAX_CONNECTIONS: '6', NODE_ENV: 'production' };
const server = useServer({ services: [hammerService(rowhouse, blog)], env });

test('no mixed operation on tenants that share connections gets a foreign row', async () => {
  server.fleet.maxPlaces = 8;
  const tenants = [];
  while (tenants.length < 12) tenants.push(await server.createTenant());
  expect(await hammer(server, tenants, 1200)).toBeGreaterThan(1200);
});
