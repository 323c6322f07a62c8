import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import lockfile from 'proper-lockfile';
import { Query, Resolver } from 'type-graphql';
import { defineService } from '../../src/index.js';
import { packagePath } from '../../src/paths.js';
import { rowhouse } from '../support/cli.js';

@Resolver()
class NothingResolver {
  @Query(() => Boolean)
  nothing() {
    return true;
  }
}

/** Once for each build, since another test file may be reading the result. */
async function generate() {
  const cwd = packagePath('test/loaders');
  const stamp = `${cwd}/generated/.from`;
  const sources = [packagePath('dist/.built'), `${cwd}/prisma/kinds/schema.prisma`];
  const from = sources.map((file) => readFileSync(file, 'utf8')).join();
  mkdirSync(`${cwd}/generated`, { recursive: true });
  const retries = { retries: 600, factor: 1, minTimeout: 200 };
  const unlock = await lockfile.lock(stamp, { realpath: false, retries, stale: 60_000 });
  try {
    if (existsSync(stamp) && readFileSync(stamp, 'utf8') === from) return;
    const { status, stderr } = await rowhouse(['generate'], { cwd });
    if (status !== 0) throw new Error(stderr);
    writeFileSync(stamp, from);
  } finally {
    await unlock();
  }
}

/** A service on prisma/kinds, generated as a user's would be. */
export async function generateKinds() {
  await generate();
  const { database } = await import('./generated/database.js');
  const { Prisma, PrismaClient } = await import('./generated/prisma/client.js');
  const service = defineService({
    name: 'kinds',
    path: '/graphql',
    resolvers: [NothingResolver],
    database,
    migrations: packagePath('test/loaders/prisma/kinds/migrations'),
  });
  return { service, Prisma, PrismaClient };
}
