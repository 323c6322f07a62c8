import { Ctx, Int, Query, Resolver } from 'type-graphql';

/** Sibling fields, whose calls leave in one tick. */
@Resolver()
export class StockResolver {
  @Query(() => String, { nullable: true })
  lost(@Ctx() { prisma }) {
    return prisma.parcel.findFirstOrThrow({ where: { id: -1 } }).catch(({ code }) => code);
  }

  @Query(() => Int, { nullable: true })
  parcels(@Ctx() { prisma }) {
    return prisma.parcel.count({ where: { state: 'PACKED' } });
  }

  @Query(() => Int, { nullable: true })
  items(@Ctx() { prisma }) {
    return prisma.item.count();
  }

  @Query(() => Int)
  packed(@Ctx() { loaders }) {
    return loaders.parcel.$count({ where: { state: 'PACKED' } });
  }
}
