import { fileURLToPath } from 'node:url';
import type { GraphQLSchema } from 'graphql';
import { secretsGuard, secretsMigration } from '../audit/secrets.js';
import { auditMigration } from '../audit/triggers.js';
import { buildServiceSchema } from '../graphql/schema/build.js';
import { readMigrations } from '../migrations/files.js';
import { HostedService } from '../operation/hosted-service.js';
import { packagePath } from '../paths.js';
import { withArgumentChecks } from '../rules/arguments.js';
import type { Blueprint } from '../tenants/fleet.js';
import type { Service } from './service.js';

export type Hosted = HostedService<Service>;

export function host(service: Service, development: boolean): Hosted {
  const buildGraphQL = (): GraphQLSchema =>
    withArgumentChecks(() => buildServiceSchema(service, development));
  return new HostedService(service, { development, buildGraphQL, blueprint: blueprintOf(service) });
}

/** The operator's service has no tenant, and so neither a database nor a tenant's rules. */
export function hostForOperator(service: Service, development: boolean): Hosted {
  const buildGraphQL = (): GraphQLSchema => buildServiceSchema(service, development);
  return new HostedService(service, { development, buildGraphQL, forOperator: true });
}

function migrationsFolder({ migrations }: Service): string | undefined {
  return migrations instanceof URL ? fileURLToPath(migrations) : migrations;
}

/** A service's database holds the service's own tables, and Rowhouse's in a schema of their own. */
function blueprintOf(service: Service): Blueprint | undefined {
  const folder = migrationsFolder(service);
  if (!folder) return undefined;
  const own = readMigrations(folder);
  const audited = service.audit ?? {};
  const models = service.database?.models ?? [];
  const audit = [auditMigration(audited, models, own), secretsMigration(audited, models)];
  const core = readMigrations(packagePath('prisma/core/migrations'));
  return {
    service: service.name,
    shared: service.shared ?? false,
    tracks: [
      { schema: 'public', migrations: own },
      { schema: 'rowhouse', migrations: [...core, ...audit], guard: secretsGuard(audited, models) },
    ],
  };
}
