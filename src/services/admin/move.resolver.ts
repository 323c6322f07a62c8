import { Arg, Ctx, FieldResolver, Mutation, Resolver, Root } from 'type-graphql';
import type { TenantRecord } from '../../tenants/tenant.js';
import type { AdminContext } from './context.js';
import { Move, MoveInput } from './move.type.js';
import { Tenant } from './tenant.type.js';

@Resolver(() => Tenant)
export class MoveResolver {
  @FieldResolver(() => Move, { nullable: true, description: 'The last that `startMove` began.' })
  lastMove(
    @Root() tenant: TenantRecord,
    @Ctx() { dependencies: { mover } }: AdminContext,
  ): Promise<Move | undefined> {
    return mover.last(tenant);
  }

  @FieldResolver(() => Boolean, {
    description: 'Whether a move has left a copy, which `rowhouse tenant prune` drops.',
  })
  async hasOldCopy(
    @Root() { slug }: TenantRecord,
    @Ctx() { dependencies: { fleet } }: AdminContext,
  ): Promise<boolean> {
    const text = `SELECT FROM service_database WHERE slug = $1 AND state = 'RETIRED'`;
    return (await fleet.control.query(text, [slug])).rows.length > 0;
  }

  @Mutation(() => Move, { description: 'Returns at once. `Tenant.lastMove` tells how it goes.' })
  startMove(
    @Arg('slug', () => String) slug: string,
    @Arg('input', () => MoveInput) input: MoveInput,
    @Ctx() { dependencies: { mover } }: AdminContext,
  ): Promise<Move> {
    return mover.start(slug, input);
  }
}
