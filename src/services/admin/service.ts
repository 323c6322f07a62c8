import 'reflect-metadata';
import type { Installation } from '../../app/installation.js';
import type { Service } from '../../app/service.js';
import type { AdminContext } from './context.js';
import { TenantResolver } from './tenant.resolver.js';
import { UsageResolver } from './usage.resolver.js';

/** The operator's service. It has no tenant, and no transaction: each mutation stands alone. */
export function adminService({ fleet, usage }: Installation): Service<AdminContext> {
  return {
    name: 'admin',
    path: '/admin/graphql',
    resolvers: [TenantResolver, UsageResolver],
    dependencies: {
      fleet: { scope: 'process', create: () => fleet },
      usage: { scope: 'process', create: () => usage },
    },
    exampleQuery: '{\n  tenants {\n    nodes {\n      slug\n      status\n    }\n  }\n}\n',
  };
}
