import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { rowhouse, tempFolder } from '../support/cli.js';
import { useServer } from '../support/server.js';

const server = useServer();

// They would more than double the time that it takes to start.
test("lists the tenants without loading GraphQL, HTTP, the Prisma client, a service or other commands' code", async () => {
  const { slug } = await server.createTenant();
  const folder = tempFolder();
  const env = { ...server.env, NODE_V8_COVERAGE: folder };
  expect((await rowhouse(['tenant', 'list'], { env })).stdout).toContain(slug);

  const { result } = JSON.parse(readFileSync(join(folder, readdirSync(folder)[0]), 'utf8'));
  const loaded = result.map(({ url }) => url);
  const heavy =
    /node_modules\/((type-)?graphql|@apollo|fastify|pg-boss|@prisma\/client\/runtime\/client)\b|dist\/(services|embedded)|transfer\/copy/;
  expect(loaded).toContainEqual(expect.stringContaining('node_modules/pg/'));
  expect(loaded.filter((url) => heavy.test(url))).toEqual([]);
});
