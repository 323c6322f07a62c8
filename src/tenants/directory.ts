import { setTimeout as sleep } from 'node:timers/promises';
import type { Queryable } from '../database/connection.js';
import { repeat, type Loop } from '../time.js';
import { poll, readAll, readChanges, readNamed } from './directory-reads.js';
import type { Location, Position, Reading } from './directory-reads.js';
import { TenantIndex } from './tenant-index.js';
import { isSlug, tenantNotFound, type TenantRecord } from './tenant.js';

export type { Location };

const POLL_MS = 500;
const MISS_PAUSE_MS = 25;
/** Each poll reads the named tenants again. For more than these, following the log costs less. */
const MAX_NAMED = 200;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

/**
 * This process's copy of the tenant directory. It is read once, and then follows a log of changes.
 * That is polled, since LISTEN does not pass through a pooler, and the last copy stands while the
 * control database is away.
 */
export class Directory {
  maintenance = false;
  /** The databases that all tenants share, by service. */
  shared: Readonly<Record<string, Location>> = {};
  #tenants = new TenantIndex();
  /** The last entry of the log that the copy has. Null unless it holds all tenants. */
  #position: Position | null = null;
  /** All that was asked for, as long as the copy holds no more than that. */
  #named: { slugs: Set<string>; ids: Set<string> } | undefined;
  #reading: Promise<unknown> = Promise.resolve();
  #next: Promise<void> | undefined;
  #afterMiss: Promise<void> | undefined;
  readonly #poll: Loop;

  /** With `onDemand` it reads only the tenants that are asked for, until something needs them all. */
  constructor(
    private readonly control: Queryable,
    report: (error: unknown) => void,
    { onDemand = false } = {},
  ) {
    if (onDemand) this.#named = { slugs: new Set(), ids: new Set() };
    this.#poll = repeat(POLL_MS, () => this.refresh(), report);
  }

  /** When the last read that succeeded began, by `performance.now()`. */
  readAt = -Infinity;

  /** Reads all that was committed before this call. Concurrent callers share one read. */
  refresh(): Promise<void> {
    if (!this.#next) {
      this.#next = this.#reading.then(async () => {
        this.#next = undefined;
        const began = performance.now();
        await this.#read();
        this.readAt = began;
      });
      this.#reading = Promise.allSettled([this.#next]);
    }
    return this.#next;
  }

  /** Up to date, and by slug. */
  async all(): Promise<TenantRecord[]> {
    return (await this.page('', Infinity)).tenants;
  }

  /** Up to date: the tenants whose slugs come next, and how many there are in all. */
  async page(after: string, limit: number): Promise<{ tenants: TenantRecord[]; total: number }> {
    this.#named = undefined;
    await this.refresh();
    return { tenants: this.#tenants.after(after, limit), total: this.#tenants.size };
  }

  /** Up to date. */
  async find(text: string): Promise<TenantRecord | undefined> {
    const slug = text.toLowerCase();
    if (isSlug(slug)) this.#named?.slugs.add(slug);
    await this.refresh();
    return this.#tenants.bySlug(slug);
  }

  /** Up to date, for changes. Throws if there is no such tenant. */
  async current(slug: string): Promise<TenantRecord> {
    const tenant = await this.find(slug);
    if (!tenant) throw tenantNotFound(slug);
    return tenant;
  }

  async bySlug(text: string): Promise<TenantRecord | undefined> {
    const slug = text.toLowerCase();
    if (!this.#tenants.bySlug(slug) && isSlug(slug)) {
      this.#named?.slugs.add(slug);
      await this.#missed();
    }
    return this.#tenants.bySlug(slug);
  }

  async byId(id: string): Promise<TenantRecord | undefined> {
    if (!this.#tenants.byId(id)) {
      if (UUID.test(id)) this.#named?.ids.add(id);
      await this.#missed();
    }
    return this.#tenants.byId(id);
  }

  /** Most host names are no tenant's, so a miss here asks nobody. */
  async byDomain(domain: string): Promise<TenantRecord | undefined> {
    this.#named = undefined;
    if (!this.#position) await this.refresh();
    return this.#tenants.byDomain(domain);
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
    const { control } = this;
    if (this.#named) {
      const { slugs, ids } = this.#named;
      if (slugs.size + ids.size <= MAX_NAMED) {
        return this.#take({ ...(await readNamed(control, [...slugs], [...ids])), position: null });
      }
      this.#named = undefined;
    }
    if (this.#position) {
      const now = await poll(control);
      if (now?.mark === this.#position.mark) {
        this.maintenance = now.maintenance;
        return;
      }
      const changes = await readChanges(control, this.#position);
      if (changes) return this.#take(changes, changes.ids);
    }
    this.#take(await readAll(control));
  }

  /** The reading takes the place of the tenants with these ids, or else of all. */
  #take({ position, maintenance, shared, tenants }: Reading, ids?: readonly string[]): void {
    if (ids) this.#tenants.replace(ids, tenants);
    else this.#tenants = new TenantIndex(tenants);
    this.#position = position;
    this.maintenance = maintenance;
    this.shared = shared;
  }
}
