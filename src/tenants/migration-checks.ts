// What was last seen of each tenant's migrations, so that a look at the fleet need not visit them all.
import { sha256 } from '../migrations/files.js';
import type { Fleet } from './fleet.js';

export interface MigrationCheck {
  slug: string;
  /** Over all its services. */
  pending: number;
  /** Why a migration has failed, or why its ledger cannot be read. */
  error: string | null;
}

/** Names a set of migrations. A check holds for that set alone. */
export function releaseOf({ blueprints }: Fleet): string {
  const files = blueprints.map(({ service, tracks }) => [
    service,
    tracks.map(({ migrations }) => migrations.map(({ name, checksum }) => [name, checksum])),
  ]);
  return sha256(JSON.stringify(files));
}

/** It skips a tenant that is being deleted, and never waits for one. */
export async function recordChecks(fleet: Fleet, checks: readonly MigrationCheck[]): Promise<void> {
  if (checks.length === 0) return;
  await fleet.control.query(
    `INSERT INTO migration_check (tenant_id, release, pending, error)
     SELECT id, $1, pending, error
     FROM unnest($2::text[], $3::int[], $4::text[]) AS seen (slug, pending, error) JOIN tenant USING (slug)
     ORDER BY id FOR KEY SHARE OF tenant SKIP LOCKED
     ON CONFLICT (tenant_id) DO UPDATE
       SET release = $1, pending = excluded.pending, error = excluded.error, checked_at = now()`,
    [
      releaseOf(fleet),
      checks.map(({ slug }) => slug),
      checks.map(({ pending }) => pending),
      checks.map(({ error }) => error),
    ],
  );
}

/** After a run of migrations: a tenant without an error in any of its databases is up to date. */
export function recordMigrated(
  fleet: Fleet,
  outcomes: readonly { tenant: string | null; error?: string }[],
): Promise<void> {
  const slugs = new Set(outcomes.flatMap(({ tenant }) => tenant ?? []));
  for (const { tenant, error } of outcomes) if (tenant && error) slugs.delete(tenant);
  return recordChecks(
    fleet,
    [...slugs].map((slug) => ({ slug, pending: 0, error: null })),
  );
}
