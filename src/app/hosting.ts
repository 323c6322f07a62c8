import { fileURLToPath } from 'node:url';
import { secretsGuard, secretsMigration } from '../audit/secrets.js';
import { auditMigration } from '../audit/triggers.js';
import { readMigrations } from '../migrations/files.js';
import { HostedService } from '../operation/hosted-service.js';
import { packagePath } from '../paths.js';
import { checkArguments } from '../rules/arguments.js';
import type { Schema } from '../tenants/fleet.js';
import type { Service } from './service.js';

export type Hosted = HostedService<Service>;

export function host(service: Service, development: boolean): Hosted {
  return new HostedService(service, { development, checkArguments, schema: schemaOf(service) });
}

export function migrationsFolder({ migrations }: Service): string | undefined {
  return migrations instanceof URL ? fileURLToPath(migrations) : migrations;
}

/** A service's database holds the service's own tables, and Rowhouse's in a schema of their own. */
function schemaOf(service: Service): Schema | undefined {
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
