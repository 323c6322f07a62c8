import { auditActor } from '../audit/trail.js';
import { quoted } from '../errors.js';
import { EventBus } from '../events/bus.js';
import { Idempotency } from '../idempotency/idempotency.js';
import { Outbox } from '../jobs/outbox.js';
import { Queue } from '../jobs/queue.js';
import { Worker } from '../jobs/worker.js';
import type { Log } from '../log.js';
import { callerOf } from '../operation/caller.js';
import type { Context } from '../operation/context.js';
import { startReport, type Feature } from '../operation/feature.js';
import { OperationRunner } from '../operation/runner.js';
import { Tokens } from '../operation/tokens.js';
import type { Config } from '../settings/config.js';
import { keptSecret } from '../settings/data-dir.js';
import { Metrics } from '../telemetry/metrics.js';
import { OperationLog } from '../telemetry/operation-log.js';
import { Tracing } from '../telemetry/tracing.js';
import { openFleetBase, type FleetBase } from '../tenants/fleet-base.js';
import type { Fleet } from '../tenants/fleet.js';
import { Gate } from '../tenants/gate.js';
import { apiHostOf, tenantNotFound, type TenantRecord } from '../tenants/tenant.js';
import { RateLimit } from '../usage/rate-limit.js';
import { Usage } from '../usage/usage.js';
import { host, type Hosted } from './hosting.js';
import { checkServices, type Service } from './service.js';
import { warnOfUnheeded } from './warnings.js';
import type { WorkOptions } from './work.js';

/** All that one process holds for a set of services, whether it serves, works or runs a command. */
export class Installation {
  readonly fleet: Fleet;
  readonly embedded: FleetBase['embedded'];
  readonly runner: OperationRunner;
  readonly adminToken: string;
  readonly usage: Usage;
  readonly metrics: Metrics;
  readonly queue: Queue;
  readonly #outbox: Outbox;
  #worker: Worker | undefined;
  #closing: Promise<void> | undefined;

  static async open(
    services: readonly Service[],
    config: Config,
    log: Log,
    { onDemand = false } = {},
  ): Promise<Installation> {
    checkServices(services);
    for (const service of services) warnOfUnheeded(service, log);
    const hosted = services.map((service) => host(service, !config.production));
    const base = await openFleetBase(config, log, onDemand);
    return new Installation(hosted, config, log, base);
  }

  private constructor(
    readonly services: readonly Hosted[],
    readonly config: Config,
    readonly log: Log,
    private readonly base: FleetBase,
  ) {
    const { baseDomain, apiHosts, timeoutMs, dataDir } = config;
    this.adminToken = config.adminToken ?? keptSecret(dataDir, 'admin-token');
    const secret = config.secret ?? keptSecret(dataDir, 'secret');
    const tokens = new Tokens(secret, this.adminToken);
    const { servers, control, directory } = base;
    this.embedded = base.embedded;
    this.fleet = {
      servers,
      control,
      directory,
      baseDomain,
      apiHosts,
      placement: config.placement,
      templateDatabase: config.templateDatabase,
      blueprints: services.flatMap(({ blueprint }) => blueprint ?? []),
      seed: (tenant, service) => this.#seed(tenant, this.service(service)),
      failedJobs: (tenant, service) => this.queue.failed(tenant.id, service),
      adoptJobs: (tenant, service, failed) =>
        this.script(tenant, this.service(service), (context) =>
          this.#outbox.adopt(context, failed),
        ),
    };
    const gate = new Gate(this.fleet, timeoutMs);
    this.usage = new Usage(control, log);
    this.metrics = new Metrics(servers);
    this.queue = new Queue(control);
    this.#outbox = new Outbox(this.queue);
    const features: Feature[] = [
      new RateLimit(config.rateLimit),
      this.usage,
      auditActor,
      new Idempotency(secret, timeoutMs),
      this.#outbox,
      new EventBus(control, log),
      new OperationLog(log),
      this.metrics,
      new Tracing(),
    ];
    this.runner = new OperationRunner({
      log,
      tokens,
      features,
      control,
      directory,
      gate,
      baseDomain,
      apiHosts,
      timeoutMs,
    });
  }

  /** The first service, unless one is named. */
  service(name?: string): Hosted {
    const found = this.services.find((service) => (name ?? service.name) === service.name);
    if (!found) throw new Error(`There is no service ${quoted(name ?? '')} in this app.`);
    return found;
  }

  /** Like a request, it is refused for a tenant that is suspended or in maintenance. */
  async withTenant<T>(
    slug: string,
    service: Hosted,
    body: (context: Context) => Promise<T>,
    options?: WorkOptions,
  ): Promise<T> {
    const tenant = await this.fleet.directory.bySlug(slug);
    if (!tenant) throw tenantNotFound(slug);
    this.runner.options.gate.checkStatus(tenant);
    return this.script(tenant, service, body, options);
  }

  /** A unit of work of the operator's, with no viewer, and with no time limit unless one is given. */
  script<T>(
    tenant: TenantRecord,
    service: Hosted,
    body: (context: Context) => Promise<T>,
    { readOnly = false, timeoutMs = 0 }: WorkOptions = {},
  ): Promise<T> {
    const report = {
      ...startReport(service.name, 'script', callerOf({})),
      tenant,
      actor: 'operator',
    };
    const task = { service, report, writes: !readOnly, timeoutMs };
    return this.runner.surround(report, () =>
      this.runner.run(task, ({ context }) => body(context)),
    );
  }

  /** Runs jobs until the installation closes, on at most a quarter of the connections. */
  startWorker(): void {
    const { queue, runner, services, config } = this;
    if (!services.some(({ definition }) => definition.jobs?.length)) return;
    const concurrency = Math.min(8, Math.floor(config.maxConnections / 4));
    this.#worker ??= new Worker({ queue, outbox: this.#outbox, runner, services, concurrency });
  }

  /** A tenant may be older than the setting. It is still served, by header and by token. */
  async warnOfLostHosts(): Promise<void> {
    const { fleet, log } = this;
    if (fleet.apiHosts.length === 0) return;
    // The directory reports by itself that it cannot be read.
    for (const { slug, domains } of await fleet.directory.all().catch(() => [])) {
      const own = [apiHostOf(slug, fleet), ...domains];
      for (const host of fleet.apiHosts.filter((name) => own.includes(name))) {
        const message = `${host} is in ROWHOUSE_API_HOSTS, so it no longer names the tenant "${slug}".`;
        log.warn({ tenant: slug }, message);
      }
    }
  }

  /** The row goes first: without its entry, a copy of the tenant would take it for a waiting job. */
  async deleteFailedJob(id: string): Promise<void> {
    const pointer = await this.queue.failedPointer(id);
    const tenant = pointer && (await this.fleet.directory.byId(pointer.tenantId));
    if (!pointer || !tenant) return;
    const service = this.service(pointer.service);
    await this.script(tenant, service, (context) => this.#outbox.remove(context, pointer));
    await this.queue.complete({ id });
  }

  /** In reverse order of need: jobs, features, dependencies, connections, the embedded server. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    const { log } = this;
    await this.#worker?.close();
    for (const feature of this.runner.options.features) await feature.close?.();
    for (const service of this.services.toReversed()) {
      await service.close((err, dependency) => {
        log.error({ err, dependency }, 'Disposing of a dependency failed');
      });
    }
    await this.base.close();
  }

  async #seed(tenant: TenantRecord, service: Hosted): Promise<void> {
    const { definition } = service;
    if (!definition.onTenantCreated) return;
    await this.script(tenant, service, async (context) => {
      await definition.onTenantCreated?.(context);
    });
  }
}
