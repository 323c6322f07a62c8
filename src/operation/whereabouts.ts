import { setTimeout as sleep } from 'node:timers/promises';
import type { Control } from '../tenants/control.js';
import type { Directory } from '../tenants/directory.js';
import { NOTICE_MS, isSamePlace } from '../tenants/moving.js';
import type { TenantRecord } from '../tenants/tenant.js';
import { settlesWithin } from '../time.js';

const OVERDUE_WAIT_MS = 500;
const SWITCH_POLL_MS = 20;
/** A move may open its fence again, and the directory does not tell of that. */
const RETRY_MS = 1000;

/**
 * Finds a tenant that may be moving. The place that it has left still answers reads, so a polled
 * copy of the directory will not do then. A move is announced `NOTICE_MS` before its switch, and
 * from then on each operation asks where the tenant is.
 */
export class Whereabouts {
  /** The read that was asked for when the copy from `since` grew too old. */
  #overdue: { since: number; read: Promise<unknown> } | undefined;

  constructor(
    private readonly directory: Directory,
    private readonly control: Control,
  ) {}

  /** Whether this record can be gone by, if it was looked up just now. */
  isCertain({ movingTo }: TenantRecord): boolean {
    return movingTo === null && performance.now() - this.directory.readAt < NOTICE_MS;
  }

  /** Its place has every write that was acknowledged before this call. */
  async find(tenant: TenantRecord): Promise<TenantRecord> {
    const { directory } = this;
    const since = directory.readAt;
    if (performance.now() - since >= NOTICE_MS) {
      // Only once: while the control database is away, the last copy stands.
      if (this.#overdue?.since !== since) {
        this.#overdue = { since, read: settlesWithin(directory.refresh(), OVERDUE_WAIT_MS) };
      }
      await this.#overdue.read;
    }
    // A tenant that is being created is not listed yet.
    const known = (await directory.byId(tenant.id)) ?? tenant;
    return known.movingTo === null ? known : this.#ask(known);
  }

  /**
   * For a write that has met the fence. Resolves to true when it is worth another try, and to false
   * at `until`, or at once if the move was killed.
   */
  async awaitSwitch(tenant: TenantRecord, until: number): Promise<boolean> {
    const retryAt = performance.now() + RETRY_MS;
    // Before the directory is read, since the lock ends with the switch.
    const isUnderWay = await this.control.isLocked(tenant.slug);
    for (; ; await sleep(SWITCH_POLL_MS)) {
      const now = await this.#ask(tenant);
      if (!isSamePlace(now, tenant) || (tenant.movingTo && !now.movingTo)) return true;
      if (!isUnderWay || performance.now() >= until) return false;
      if (performance.now() >= retryAt) return true;
    }
  }

  async #ask(tenant: TenantRecord): Promise<TenantRecord> {
    await this.directory.refresh();
    return (await this.directory.byId(tenant.id)) ?? tenant;
  }
}
