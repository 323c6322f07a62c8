import type { Track } from '../migrations/files.js';
import type { Servers } from '../database/servers.js';
import { quoted } from '../errors.js';
import type { Control } from './control.js';
import type { Directory, Location } from './directory.js';
import type { TenantRecord } from './tenant.js';

/** What the fleet knows of a service. */
export interface Schema {
  service: string;
  /** One database for all tenants. */
  shared: boolean;
  tracks: readonly Track[];
}

/** All that the operations on tenants work with. */
export interface Fleet {
  servers: Servers;
  control: Control;
  directory: Directory;
  schemas: readonly Schema[];
  baseDomain: string;
  /** Runs a service's hook for a new tenant, which the directory does not list yet. */
  seed(tenant: TenantRecord, service: string): Promise<void>;
}

/** Undefined for a service that was added after the last migration run. */
export function locate(
  directory: Directory,
  schema: Schema,
  tenant: TenantRecord | undefined,
): Location | undefined {
  if (schema.shared) return directory.shared[schema.service];
  const name = tenant?.databases[schema.service];
  return tenant && name ? { server: tenant.server, name } : undefined;
}

/** The schema of a service that gives each tenant a database. Without it, none can be built. */
export function ownSchema({ schemas }: Fleet, service: string): Schema {
  const schema = schemas.find((candidate) => candidate.service === service && !candidate.shared);
  if (schema) return schema;
  throw new Error(
    `The data includes the service ${quoted(service)}. Run this in a project that hosts it.`,
  );
}
