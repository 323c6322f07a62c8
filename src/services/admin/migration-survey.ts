import pLimit from 'p-limit';
import { explain } from '../../database/faults.js';
import type { Blueprint, Fleet } from '../../tenants/fleet.js';
import { recordChecks, releaseOf, type MigrationCheck } from '../../tenants/migration-checks.js';
import { databaseStatus } from '../../tenants/rollout.js';
import type { TenantRecord } from '../../tenants/tenant.js';
import { settlesWithin } from '../../time.js';
import type { Laggard, MigrationSummary } from './fleet.type.js';

const BATCH = 50;
const AT_ONCE = 4;
/** A server that does not answer must not hold up what is known of the others. */
const WAIT_MS = 2000;

const CHECKS = 'tenant LEFT JOIN migration_check ON tenant_id = id AND release = $1';
const IN_TROUBLE = '(pending > 0 OR error IS NOT NULL)';

// One that is up to date falls behind only if its database is replaced, as by a backup.
const DUE = `SELECT id FROM ${CHECKS}
  WHERE checked_at IS NULL
    OR checked_at < now() - CASE WHEN ${IN_TROUBLE} THEN interval '1 minute' ELSE interval '1 day' END
  ORDER BY checked_at IS NOT NULL, NOT ${IN_TROUBLE}, checked_at, slug LIMIT ${BATCH}`;

const COUNTS = `SELECT count(*) FILTER (WHERE pending > 0)::int AS behind,
    count(*) FILTER (WHERE pending = 0 AND error IS NOT NULL)::int AS unreachable,
    count(*) FILTER (WHERE checked_at IS NULL)::int AS unchecked
  FROM ${CHECKS}`;

const LAGGARDS = `SELECT slug AS tenant, NULL AS service, pending, error FROM ${CHECKS}
  WHERE ${IN_TROUBLE} ORDER BY error IS NULL, pending DESC, slug LIMIT $2`;

/**
 * Tells who is behind on migrations. Only a tenant's own ledger knows, and reading it may take a new
 * connection. So the answers are kept in the control database, and each call renews a few at most.
 */
export class MigrationSurvey {
  #batch: Promise<void> | undefined;

  constructor(private readonly fleet: Fleet) {}

  async summary(first: number): Promise<MigrationSummary> {
    const { control } = this.fleet;
    const batch = (this.#batch ??= this.#checkDue().finally(() => (this.#batch = undefined)));
    if (await settlesWithin(batch, WAIT_MS)) await batch;

    const release = releaseOf(this.fleet);
    const shared = await this.#sharedLaggards();
    const counts = await control.query<Omit<MigrationSummary, 'laggards'>>(COUNTS, [release]);
    const { rows } = await control.query<Laggard>(LAGGARDS, [release, first]);
    const { behind = 0, unreachable = 0, unchecked = 0 } = counts.rows[0] ?? {};
    const sharedBehind = shared.filter(({ pending }) => pending > 0).length;
    return {
      behind: behind + sharedBehind,
      unreachable: unreachable + shared.length - sharedBehind,
      unchecked,
      laggards: [...shared, ...rows].slice(0, first),
    };
  }

  async #checkDue(): Promise<void> {
    const { fleet } = this;
    const { rows } = await fleet.control.query<{ id: string }>(DUE, [releaseOf(fleet)]);
    await fleet.directory.refresh();
    const own = fleet.blueprints.filter(({ shared }) => !shared);
    const check = async (id: string): Promise<void> => {
      const tenant = await fleet.directory.byId(id);
      if (!tenant) return;
      await recordChecks(fleet, [{ slug: tenant.slug, ...(await this.#check(own, tenant)) }]);
    };
    const limit = pLimit(AT_ONCE);
    await Promise.all(rows.map(({ id }) => limit(check, id)));
  }

  /** There is one for each shared service, so these are read each time. */
  async #sharedLaggards(): Promise<Laggard[]> {
    const shared = this.fleet.blueprints.filter((blueprint) => blueprint.shared);
    const checks = shared.map(async (blueprint) => ({
      tenant: null,
      service: blueprint.service,
      ...(await this.#check([blueprint], undefined)),
    }));
    return (await Promise.all(checks)).filter(({ pending, error }) => pending > 0 || error);
  }

  async #check(
    blueprints: readonly Blueprint[],
    tenant: TenantRecord | undefined,
  ): Promise<Omit<MigrationCheck, 'slug'>> {
    let pending = 0;
    let error: string | null = null;
    for (const blueprint of blueprints) {
      try {
        const status = await databaseStatus(this.fleet, blueprint, tenant);
        const [failed] = status.failed;
        pending += status.pending.length;
        if (failed) error ??= `${failed.name}: ${failed.error}`;
      } catch (cause) {
        error ??= explain(cause);
      }
    }
    return { pending, error };
  }
}
