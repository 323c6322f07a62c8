import type { TenantRecord } from './tenant.js';

/** Tenants by id, slug and domain, and in the order of their slugs. */
export class TenantIndex {
  readonly #byId = new Map<string, TenantRecord>();
  readonly #bySlug = new Map<string, TenantRecord>();
  readonly #byDomain = new Map<string, TenantRecord>();
  readonly #ordered: TenantRecord[] = [];

  constructor(tenants: readonly TenantRecord[] = []) {
    // In this order each joins at the end.
    for (const tenant of tenants.toSorted((a, b) => (a.slug < b.slug ? -1 : 1))) this.#add(tenant);
  }

  get size(): number {
    return this.#ordered.length;
  }

  byId(id: string): TenantRecord | undefined {
    return this.#byId.get(id);
  }

  bySlug(slug: string): TenantRecord | undefined {
    return this.#bySlug.get(slug);
  }

  byDomain(domain: string): TenantRecord | undefined {
    return this.#byDomain.get(domain);
  }

  after(slug: string, limit: number): TenantRecord[] {
    const start = this.#countUpTo(slug);
    return this.#ordered.slice(start, start + limit);
  }

  /** All go before any comes: a slug or a domain may have passed from one of them to another. */
  replace(ids: readonly string[], tenants: readonly TenantRecord[]): void {
    for (const id of ids) this.#remove(id);
    for (const tenant of tenants) this.#add(tenant);
  }

  #remove(id: string): void {
    const tenant = this.#byId.get(id);
    if (!tenant) return;
    this.#byId.delete(id);
    this.#bySlug.delete(tenant.slug);
    for (const domain of tenant.domains) this.#byDomain.delete(domain);
    this.#ordered.splice(this.#countUpTo(tenant.slug) - 1, 1);
  }

  #add(tenant: TenantRecord): void {
    this.#byId.set(tenant.id, tenant);
    this.#bySlug.set(tenant.slug, tenant);
    for (const domain of tenant.domains) this.#byDomain.set(domain, tenant);
    this.#ordered.splice(this.#countUpTo(tenant.slug), 0, tenant);
  }

  #countUpTo(slug: string): number {
    let [low, high] = [0, this.#ordered.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.#ordered[middle]?.slug ?? '') <= slug) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
