import { setTimeout as sleep } from 'node:timers/promises';
import { repeat, type Loop } from '../time.js';
import type { Control } from './control.js';
import { isSlug, tenantNotFound, type TenantRecord } from './tenant.js';

export interface Location {
  server: string;
  name: string;
}

interface Snapshot {
  version: string;
  maintenance: boolean;
  tenants: (Omit<TenantRecord, 'createdAt'> & { createdAt: string })[] | null;
  shared: Record<string, Location> | null;
}

const POLL_MS = 500;
const MISS_PAUSE_MS = 25;

// One statement, so one snapshot. While the version stands, it returns no row.
const READ = `
  SELECT version::text, maintenance,
    (SELECT json_agg(json_build_object(
        'id', id, 'slug', slug, 'name', name, 'status', status, 'server', server,
        'placement', placement, 'movingTo', moving_to, 'requestsPerSecond', requests_per_second,
        'monthlyQuota', monthly_quota, 'createdAt', created_at,
        'domains', ARRAY(SELECT domain FROM tenant_domain WHERE tenant_id = t.id ORDER BY 1),
        'databases', (SELECT coalesce(json_object_agg(service, name), '{}')
                      FROM service_database WHERE tenant_id = t.id AND state = 'LIVE')
      ) ORDER BY slug COLLATE "C") FROM tenant t) AS tenants,
    (SELECT json_object_agg(service, json_build_object('server', server, 'name', name))
     FROM service_database WHERE tenant_id IS NULL AND state = 'LIVE') AS shared
  FROM installation WHERE version::text IS DISTINCT FROM $1`;

/**
 * This process's copy of the tenant directory. It is polled, since LISTEN does not pass through a
 * pooler, and the last copy stands while the control database is away.
 */
export class Directory {
  maintenance = false;
  /** The databases that all tenants share, by service. */
  shared: Readonly<Record<string, Location>> = {};
  #bySlug = new Map<string, TenantRecord>();
  #byId = new Map<string, TenantRecord>();
  #byDomain = new Map<string, TenantRecord>();
  #version: string | undefined;
  #reading: Promise<unknown> = Promise.resolve();
  #next: Promise<void> | undefined;
  #afterMiss: Promise<void> | undefined;
  readonly #poll: Loop;

  constructor(
    private readonly control: Control,
    report: (error: unknown) => void,
  ) {
    this.#poll = repeat(POLL_MS, () => this.refresh(), report);
  }

  /** Reads all that was committed before this call. Concurrent callers share one read. */
  refresh(): Promise<void> {
    if (!this.#next) {
      this.#next = this.#reading.then(() => {
        this.#next = undefined;
        return this.#read();
      });
      this.#reading = Promise.allSettled([this.#next]);
    }
    return this.#next;
  }

  /** Up to date, and by slug. */
  async all(): Promise<TenantRecord[]> {
    await this.refresh();
    return [...this.#bySlug.values()];
  }

  /** Up to date, for changes. Throws if there is no such tenant. */
  async current(slug: string): Promise<TenantRecord> {
    await this.refresh();
    const tenant = this.#bySlug.get(slug.toLowerCase());
    if (!tenant) throw tenantNotFound(slug);
    return tenant;
  }

  async bySlug(text: string): Promise<TenantRecord | undefined> {
    const slug = text.toLowerCase();
    if (!this.#bySlug.has(slug) && isSlug(slug)) await this.#missed();
    return this.#bySlug.get(slug);
  }

  async byId(id: string): Promise<TenantRecord | undefined> {
    if (!this.#byId.has(id)) await this.#missed();
    return this.#byId.get(id);
  }

  /** Most host names are no tenant's, so a miss here asks nobody. */
  async byDomain(domain: string): Promise<TenantRecord | undefined> {
    if (this.#version === undefined) await this.refresh();
    return this.#byDomain.get(domain);
  }

  close(): Promise<void> {
    return this.#poll.stop();
  }

  /** Another process may just have made the tenant. A flood of unknown names shares its reads. */
  #missed(): Promise<void> {
    return (this.#afterMiss ??= sleep(MISS_PAUSE_MS).then(() => {
      this.#afterMiss = undefined;
      return this.refresh();
    }));
  }

  async #read(): Promise<void> {
    const [snapshot] = (await this.control.query<Snapshot>(READ, [this.#version])).rows;
    if (!snapshot) return;
    const tenants = (snapshot.tenants ?? []).map((tenant) => ({
      ...tenant,
      createdAt: new Date(tenant.createdAt),
    }));
    this.#version = snapshot.version;
    this.maintenance = snapshot.maintenance;
    this.shared = snapshot.shared ?? {};
    this.#bySlug = new Map(tenants.map((tenant) => [tenant.slug, tenant]));
    this.#byId = new Map(tenants.map((tenant) => [tenant.id, tenant]));
    this.#byDomain = new Map(
      tenants.flatMap((tenant) => tenant.domains.map((domain) => [domain, tenant] as const)),
    );
  }
}
