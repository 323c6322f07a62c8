// The stock stack: Apollo Server, type-graphql, DataLoader, and a PrismaClient for each tenant.
import { ApolloServer } from '@apollo/server';
import { startStandaloneServer } from '@apollo/server/standalone';
import { PrismaPg } from '@prisma/adapter-pg';
import { jwtVerify } from 'jose';
import { buildSchema } from 'type-graphql';
import { POOL } from '../pool.js';

const { DATABASE_URL_PREFIX, PORT, SECRET } = process.env;

export async function serve({ PrismaClient, resolvers, createLoaders }) {
  const algorithm = { name: 'HMAC', hash: 'SHA-256' };
  const key = await crypto.subtle.importKey('raw', Buffer.from(SECRET), algorithm, false, [
    'verify',
  ]);
  const clients = new Map();

  function clientOf(tenant) {
    if (!clients.has(tenant)) {
      const adapter = new PrismaPg({ connectionString: DATABASE_URL_PREFIX + tenant, ...POOL });
      clients.set(tenant, new PrismaClient({ adapter }));
    }
    return clients.get(tenant);
  }

  async function context({ req: { headers } }) {
    const tenant = headers['x-tenant'];
    const prisma = clientOf(tenant);
    const loaders = createLoaders(prisma);
    const token = headers.authorization?.replace('Bearer ', '');
    const claims = token && (await jwtVerify(token, key, { audience: tenant })).payload;
    return { prisma, loaders, user: claims && (await loaders.user.load(Number(claims.sub))) };
  }

  const authChecker = ({ context }) => Boolean(context.user);
  const server = new ApolloServer({ schema: await buildSchema({ resolvers, authChecker }) });
  await startStandaloneServer(server, {
    context,
    listen: { host: '127.0.0.1', port: Number(PORT) },
  });
}
