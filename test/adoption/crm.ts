import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { Query, Resolver } from 'type-graphql';
import { packagePath } from '../../src/paths.js';
import { rowhouse } from '../support/cli.js';
import { projectWith } from '../support/project.js';

@Resolver()
class NothingResolver {
  @Query(() => Boolean)
  nothing() {
    return true;
  }
}

/** An app in a layout of its own, generated as a user's would be. */
export async function generateCrm() {
  const cwd = projectWith({ 'package.json': '{ "type": "module" }' });
  cpSync(packagePath('test/adoption/crm'), cwd, { recursive: true });
  const { status, stderr } = await rowhouse(['generate'], { cwd });
  if (status !== 0) throw new Error(stderr);
  const { database } = await import(join(cwd, 'generated/database.ts'));
  const { PrismaClient } = await import(join(cwd, 'generated/prisma/client.ts'));
  const migrations = join(cwd, 'db/history');
  const crm = { name: 'crm', path: '/graphql', resolvers: [NothingResolver], database, migrations };
  return { cwd, crm, PrismaClient };
}
