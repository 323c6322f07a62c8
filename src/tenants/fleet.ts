import type { Servers } from '../database/servers.js';
import { quoted } from '../errors.js';
import type { Track } from '../migrations/files.js';
import type { Control } from './control.js';
import type { Directory, Location } from './directory.js';
import type { HostNames, Placement, TenantRecord } from './tenant.js';

/** What a service's databases are built from. */
export interface Blueprint {
  service: string;
  /** One database for all tenants. */
  shared: boolean;
  tracks: readonly Track[];
}

/** A job that has used up its attempts. Only the queue knows that, so a copy has to be told. */
export interface FailedJob {
  /** Its id in the tenant's database. */
  row: string;
  attempts: number;
  error: string | null;
}

/** All that the operations on tenants work with. */
export interface Fleet extends HostNames {
  servers: Servers;
  control: Control;
  directory: Directory;
  blueprints: readonly Blueprint[];
  /** For a new tenant that names none. */
  placement: Placement;
  /** In place of the usual most tenants in one common database. */
  maxPlaces?: number;
  /** What each new database is a copy of. */
  templateDatabase: string;
  /** Runs a service's hook for a new tenant, which the directory does not list yet. */
  seed(tenant: TenantRecord, service: string): Promise<void>;
  failedJobs(tenant: TenantRecord, service: string): Promise<FailedJob[]>;
  /** Queues the jobs that came with the copy of a database. */
  adoptJobs(tenant: TenantRecord, service: string, failed: readonly FailedJob[]): Promise<void>;
}

/** Undefined for a service that was added after the last migration run. */
export function locate(
  directory: Directory,
  blueprint: Blueprint,
  tenant: TenantRecord | undefined,
): Location | undefined {
  if (blueprint.shared) return directory.shared[blueprint.service];
  const name = tenant?.databases[blueprint.service];
  return tenant && name ? { server: tenant.server, name } : undefined;
}

/** The blueprint of a service that gives each tenant a database. Without it, none can be built. */
export function ownBlueprint({ blueprints }: Fleet, service: string): Blueprint {
  const blueprint = blueprints.find(
    (candidate) => candidate.service === service && !candidate.shared,
  );
  if (blueprint) return blueprint;
  throw new Error(
    `The data includes the service ${quoted(service)}. Run this in a project that hosts it.`,
  );
}
