// PostGraphile 5 as a library on node:http, with the schema that it derives from the tables.
import { createServer } from 'node:http';
import { postgraphile } from 'postgraphile';
import { makePgService } from 'postgraphile/adaptors/pg';
import { grafserv } from 'postgraphile/grafserv/node';
import { PostGraphileAmberPreset } from 'postgraphile/presets/amber';
import { POOL } from './pool.js';

const service = postgraphile({
  extends: [PostGraphileAmberPreset],
  // It would allow sorting only by the first column of an index.
  disablePlugins: ['PgIndexBehaviorsPlugin'],
  schema: { defaultBehavior: '+list' },
  pgServices: [
    makePgService({
      connectionString: process.env.DATABASE_URL,
      schemas: ['public'],
      poolConfig: POOL,
      pubsub: false,
    }),
  ],
  grafserv: { graphiql: false },
});

const server = createServer();
await service.createServ(grafserv).addTo(server);
await service.getSchema();
server.listen(Number(process.env.PORT), '127.0.0.1');
