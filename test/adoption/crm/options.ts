import type { Client } from './generated/database.js';

const omit = { person: { pin: true } } as const;

export const options = {
  omit,
  loaderFilters: { deal: { deletedAt: null }, watch: { muted: false } },
  extendPrisma: (client: Client<typeof omit>) =>
    client.$extends({
      result: {
        person: {
          name: { needs: { first: true, last: true }, compute: (p) => `${p.first} ${p.last}` },
          rename: {
            needs: { id: true },
            compute:
              ({ id }) =>
              (last: string) =>
                client.person.update({ where: { id }, data: { last } }),
          },
        },
      },
      query: {
        deal: {
          findMany: ({ args, query }) =>
            query({ ...args, where: { ...args.where, deletedAt: null } }),
          delete: ({ args }) =>
            client.deal.update({ where: args.where, data: { deletedAt: new Date() } }),
        },
      },
      model: { deal: { won: () => client.deal.count({ where: { stage: 'WON' } }) } },
      client: { $people: () => client.person.count() },
    }),
};
