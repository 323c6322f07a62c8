import 'reflect-metadata';
import type { Installation } from '../../app/installation.js';
import type { Service } from '../../app/service.js';
import type { AdminContext } from './context.js';
import { FleetResolver } from './fleet.resolver.js';
import { JobResolver } from './job.resolver.js';
import { MigrationSurvey } from './migration-survey.js';
import { MoveResolver } from './move.resolver.js';
import { Mover } from './mover.js';
import { TenantResolver } from './tenant.resolver.js';
import { UsageResolver } from './usage.resolver.js';

/** The operator's service. It has no tenant, and no transaction: each mutation stands alone. */
export function adminService(installation: Installation): Service<AdminContext> {
  const { config, fleet, log, queue, usage } = installation;
  return {
    name: 'admin',
    path: '/admin/graphql',
    resolvers: [TenantResolver, FleetResolver, JobResolver, MoveResolver, UsageResolver],
    dependencies: {
      config: { scope: 'process', create: () => config },
      fleet: { scope: 'process', create: () => fleet },
      mover: {
        scope: 'process',
        create: () => new Mover(fleet, log),
        dispose: (mover) => mover.close(),
      },
      queue: { scope: 'process', create: () => queue },
      survey: { scope: 'process', create: () => new MigrationSurvey(fleet) },
      usage: { scope: 'process', create: () => usage },
    },
    exampleQuery: '{\n  tenants {\n    nodes {\n      slug\n      status\n    }\n  }\n}\n',
  };
}
