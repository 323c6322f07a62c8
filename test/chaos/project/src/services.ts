import { defineService } from 'rowhouse';
import { blog } from 'rowhouse/blog';
import { CLERKS, ClerkResolver, authenticate } from './clerk.resolver.js';
import { database } from './generated/database.js';
import { PackingResolver } from './packing.resolver.js';
import { StockResolver } from './stock.resolver.js';

const depot = defineService({
  name: 'depot',
  path: '/depot/graphql',
  resolvers: [ClerkResolver, PackingResolver, StockResolver],
  database,
  migrations: new URL('../prisma/depot/migrations', import.meta.url),
  authenticate,
  onTenantCreated: ({ prisma }) => prisma.clerk.createMany({ data: CLERKS }),
});

export default [blog, depot];
