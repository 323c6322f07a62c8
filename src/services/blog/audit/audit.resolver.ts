import { Args, Authorized, Ctx, Query, Resolver } from 'type-graphql';
import { auditTrail, type Page } from '../../../index.js';
import type { BlogContext } from '../context.js';
import { Role } from '../generated/prisma/enums.js';
import { AuditEntryConnection, AuditTrailArgs, type AuditEntry } from './audit.type.js';

@Resolver()
export class AuditResolver {
  @Authorized(Role.ADMIN)
  @Query(() => AuditEntryConnection, { description: 'For admins. Every change, newest first.' })
  auditTrail(
    @Args(() => AuditTrailArgs) args: AuditTrailArgs,
    @Ctx() context: BlogContext,
  ): Promise<Page<AuditEntry>> {
    return auditTrail(context, args);
  }
}
