import {
  AggregatorRegistry,
  Counter,
  Gauge,
  Histogram,
  Registry,
  collectDefaultMetrics,
} from 'prom-client';
import type { Servers } from '../database/servers.js';
import type { Feature, Report } from '../operation/feature.js';

const BUCKETS = [0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

/** A process's metrics, as JSON. */
export type Samples = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;

/** Node's own metrics. Their observers cannot be stopped, so they start at the first scrape. */
let ofProcess: Registry | undefined;

/** No label takes its values from tenants or clients, so the number of series stays fixed. */
export class Metrics implements Feature {
  readonly contentType = Registry.PROMETHEUS_CONTENT_TYPE;
  /** Set where several processes share a port: gives the samples of each. */
  gather: (() => Promise<Samples[]>) | undefined;
  readonly #registry = new Registry();
  readonly #operations = new Counter({
    name: 'rowhouse_operations_total',
    help: 'Operations, by their outcome: OK or an error code.',
    labelNames: ['service', 'kind', 'outcome'],
    registers: [this.#registry],
  });
  readonly #seconds = new Histogram({
    name: 'rowhouse_operation_duration_seconds',
    help: 'Time from the start of an operation until its reply is ready.',
    labelNames: ['service', 'kind'],
    buckets: BUCKETS,
    registers: [this.#registry],
  });

  constructor(servers: Servers) {
    const gauges = {
      leased: ['in_use', 'Connections that an operation holds.'],
      idle: ['idle', 'Open connections that nobody holds.'],
      waiting: ['waiting', 'Operations that wait for a connection.'],
    } as const;
    for (const stat of ['leased', 'idle', 'waiting'] as const) {
      const [name, help] = gauges[stat];
      new Gauge({
        name: `rowhouse_connections_${name}`,
        help,
        labelNames: ['server', 'share'],
        registers: [this.#registry],
        collect() {
          for (const { server, share, pool } of servers.pools)
            this.set({ server, share }, pool.stats[stat]);
        },
      });
    }
  }

  finish({ service, kind, outcome, startedAt }: Report): void {
    this.#operations.inc({ service, kind, outcome });
    this.#seconds.observe({ service, kind }, (performance.now() - startedAt) / 1000);
  }

  async text(): Promise<string> {
    return (
      this.gather ? AggregatorRegistry.aggregate(await this.gather()) : this.#all()
    ).metrics();
  }

  /** Each process has series of its own. A sum would fall whenever one is replaced. */
  async samples(own: { process: number }): Promise<Samples> {
    return (await this.#all().getMetricsAsJSON()).map((metric) => ({
      ...metric,
      values: metric.values.map((value) => ({ ...value, labels: { ...value.labels, ...own } })),
    }));
  }

  #all(): Registry {
    if (!ofProcess) collectDefaultMetrics({ register: (ofProcess = new Registry()) });
    return Registry.merge([this.#registry, ofProcess]);
  }
}
