import { decorateMethods } from '../harness/decorate.js';

/** `{ name }`, through Prisma. Each contestant passes its own copy of type-graphql. */
export function wideResolver({ Ctx, Query, Resolver }) {
  class WideResolver {
    async name({ prisma }) {
      return (await prisma.model1.findUnique({ where: { id: 1 }, include: { next: true } })).name;
    }
  }
  return decorateMethods(WideResolver, Resolver(), { name: [Query(() => String), Ctx()] });
}
