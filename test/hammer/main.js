// npm run hammer [-- OPERATIONS [TENANTS]]
import * as rowhouse from '../../dist/index.js';
import { blog } from '../../dist/services/blog/service.js';
import { startTestServer } from '../../dist/testing/index.js';
import { hammer, hammerService } from './hammer.js';

const [operations = 1_000_000, count = 1000] = process.argv.slice(2).map(Number);
const server = await startTestServer({
  services: [hammerService(rowhouse, blog)],
  env: {
    NODE_ENV: 'production',
    ROWHOUSE_PLACEMENT: 'schema',
    ROWHOUSE_RATE_LIMIT: '0',
    ROWHOUSE_LOG_LEVEL: 'silent',
  },
});
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => server.close().finally(() => process.exit(1)));
}
try {
  const tenants = [];
  while (tenants.length < count) tenants.push(await server.createTenant(`t${tenants.length}`));
  const began = Date.now();
  const seconds = () => Math.round((Date.now() - began) / 1000);
  const seen = await hammer(server, tenants, operations, (sent) => {
    if (sent % 50_000 === 0) console.error(`${sent} operations after ${seconds()} s`);
  });
  console.log(`${operations} operations on ${count} tenants in ${seconds()} s.`);
  console.log(`None of the ${seen} rows in the replies was another tenant's, and none was lost.`);
} finally {
  await server.close();
}
