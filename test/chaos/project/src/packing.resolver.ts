import { setTimeout as sleep } from 'node:timers/promises';
import { Arg, Ctx, Field, Int, Mutation, ObjectType, Resolver } from 'type-graphql';
import { CLERKS } from './clerk.resolver.js';

// Nullable, so that a call that wrongly gives nothing shows in the reply, and fails no mutation.
@ObjectType()
class Receipt {
  @Field(() => Int, { nullable: true })
  id;

  @Field(() => [String], { nullable: 'items', description: 'What the other calls gave.' })
  saw;
}

const MISSING = { id: -1 };
const codeOf = ({ code }) => code;

const pack = (prisma, label, names = ['a', 'b'], ticket = null) =>
  prisma.parcel.create({
    data: { label, ticket, items: { create: names.map((name) => ({ name })) } },
  });
const add = (prisma, parcelId, name) => prisma.item.create({ data: { parcelId, name } });
const remove = (prisma, parcelId, name) =>
  prisma.item.delete({ where: { parcelId_name: { parcelId, name } } });

/** Each mutation leaves one parcel with two items, or nothing. */
@Resolver()
export class PackingResolver {
  @Mutation(() => Receipt)
  async besideMissedDelete(@Arg('label', () => String) label, @Ctx() { prisma }) {
    const [missed, parcel] = await Promise.all([
      prisma.parcel.delete({ where: MISSING }).catch(codeOf),
      pack(prisma, label),
    ]);
    return { id: parcel?.id, saw: [missed] };
  }

  @Mutation(() => Receipt)
  async besideMissedRead(@Arg('label', () => String) label, @Ctx() { prisma }) {
    const { id } = await pack(prisma, label);
    const where = { parcelId: id };
    const saw = await Promise.all([
      prisma.item.findFirstOrThrow({ where: MISSING }).catch(codeOf),
      prisma.item.count({ where }).then(String),
      prisma.item
        .findMany({ where, orderBy: { name: 'asc' } })
        .then((items) => items?.map(({ name }) => name).join(' ')),
    ]);
    return { id, saw };
  }

  @Mutation(() => Receipt)
  async caughtNestedWrite(@Arg('label', () => String) label, @Ctx() { prisma }) {
    const { id } = await pack(prisma, label);
    const data = { items: { deleteMany: {}, connect: MISSING } };
    return { id, saw: [await prisma.parcel.update({ where: { id }, data }).catch(codeOf)] };
  }

  @Mutation(() => Receipt)
  async keysInCapitals(@Arg('label', () => String) label, @Ctx() { prisma }) {
    const clerks = await Promise.all(
      CLERKS.map(({ id }) => prisma.clerk.findUnique({ where: { id: id.toUpperCase() } })),
    );
    const { id } = await pack(prisma, label);
    return { id, saw: clerks.map((clerk) => clerk?.name) };
  }

  @Mutation(() => Receipt)
  async listedTransactions(@Arg('label', () => String) label, @Ctx() { prisma }) {
    const { id } = await pack(prisma, label);
    const kept = await prisma.$transaction([add(prisma, id, 'c'), remove(prisma, id, 'a')]);
    const undone = await prisma
      .$transaction([add(prisma, id, 'd'), add(prisma, id, 'b')])
      .catch(codeOf);
    return { id, saw: [...kept.map(({ name }) => name), undone] };
  }

  @Mutation(() => Receipt)
  async nestedTransactions(@Arg('label', () => String) label, @Ctx() { prisma }) {
    const { id } = await pack(prisma, label, []);
    const saw = await Promise.all([
      prisma.$transaction(async (outer) => {
        await add(outer, id, 'c');
        return outer
          .$transaction(async (inner) => {
            await add(inner, id, 'd');
            await remove(inner, id, 'missing');
          })
          .catch(codeOf);
      }),
      add(prisma, id, 'e').then(({ name }) => name),
    ]);
    return { id, saw };
  }

  /** At any lower level, two of these at once take the same ticket. */
  @Mutation(() => Receipt)
  nextTicket(@Arg('label', () => String) label, @Ctx() { prisma }) {
    return prisma.$transaction(
      async (transaction) => {
        const { _max } = await transaction.parcel.aggregate({ _max: { ticket: true } });
        await sleep(10);
        const { id, ticket } = await pack(transaction, label, ['a', 'b'], (_max.ticket ?? 0) + 1);
        return { id, saw: [String(ticket)] };
      },
      { isolationLevel: 'Serializable' },
    );
  }

  /** Outside `$transaction`, a failed statement fails the mutation even though it is caught. */
  @Mutation(() => Receipt)
  async caughtStatement(@Arg('label', () => String) label, @Ctx() { prisma }) {
    const { id } = await pack(prisma, label);
    return { id, saw: [await add(prisma, id, 'a').catch(codeOf)] };
  }
}
