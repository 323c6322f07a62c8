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

/** A service on prisma/kinds, generated as a user's would be. Import it from one test file only. */
export async function generateKinds() {
  const { status, stderr } = await rowhouse(['generate'], { cwd: packagePath('test/loaders') });
  if (status !== 0) throw new Error(stderr);
  const { database } = await import('./generated/database.js');
  const { Prisma } = await import('./generated/prisma/client.js');
  const service = defineService({
    name: 'kinds',
    path: '/graphql',
    resolvers: [NothingResolver],
    database,
    migrations: packagePath('test/loaders/prisma/kinds/migrations'),
  });
  return { service, Prisma };
}
