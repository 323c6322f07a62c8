// Compiled by a test, and never run.
import { defineService, type Context, type Service } from 'rowhouse';
import { database, type Database } from './generated/database.js';
import { options } from './options.js';

type CrmContext = Context<Database<typeof options>>;

export async function read({ prisma, loaders }: CrmContext): Promise<[string[], number[]]> {
  const person = await prisma.person.findFirstOrThrow();
  const owner = await loaders.deal.owner.load({ ownerId: 1 });
  // @ts-expect-error It is omitted.
  void person.pin;
  // @ts-expect-error It is omitted.
  void owner.pin;
  // @ts-expect-error It is lazy.
  void owner.bio;
  // @ts-expect-error A view without a key has no pages.
  void loaders.pipeline.$page;
  const counts = [await prisma.deal.won(), await prisma.$people(), await loaders.pipeline.$count()];
  return [[person.name, owner.name, owner.first], counts];
}

const common = { path: '/graphql', resolvers: [Object] as const, database, migrations: 'history' };

export const services: Service[] = [
  defineService<CrmContext>({ name: 'typed', ...common, ...options }),
  defineService<Context<Database>>({
    name: 'inline',
    ...common,
    extendPrisma: (client) => client.$extends({ client: { $count: () => client.deal.count() } }),
  }),
];
