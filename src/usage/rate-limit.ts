import { LRUCache } from 'lru-cache';
import { RowhouseError } from '../errors.js';
import type { Feature } from '../operation/feature.js';
import type { TenantRecord } from '../tenants/tenant.js';

/** A token bucket for each tenant, in this process. It holds one second's worth. */
export class RateLimit implements Feature {
  readonly #buckets = new LRUCache<string, { tokens: number; at: number }>({ max: 20_000 });

  constructor(private readonly defaultRate: number) {}

  admit({ id, slug, requestsPerSecond }: TenantRecord): void {
    const rate = requestsPerSecond ?? this.defaultRate;
    if (rate === 0) return;
    const at = performance.now();
    const bucket = this.#buckets.get(id) ?? { tokens: rate, at };
    const tokens = Math.min(rate, bucket.tokens + ((at - bucket.at) / 1000) * rate);
    if (tokens < 1) {
      throw new RowhouseError(
        'RATE_LIMITED',
        `Tenant "${slug}" may send ${rate} requests a second.`,
      );
    }
    this.#buckets.set(id, { tokens: tokens - 1, at });
  }
}
