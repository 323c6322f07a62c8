import { createLog } from '../log.js';
import type { Context } from '../operation/context.js';
import { environment, readConfig, type Environment } from '../settings/config.js';
import { Installation } from './installation.js';
import type { Service } from './service.js';
import type { WorkOptions } from './work.js';

export interface AppOptions<C extends Context> {
  services: readonly [Service<C>, ...Service[]];
  /** The settings. The default is the process's environment, over `.env`. */
  env?: Environment;
}

/** The services outside a request, for scripts. */
export interface App<C extends Context> {
  /** Runs `body` in one unit of work, with the context of the first service or of `service`. */
  withTenant<T, Own extends Context = C>(
    slug: string,
    body: (context: Own) => Promise<T>,
    options?: WorkOptions & { service?: Service<Own> },
  ): Promise<T>;
  /** The slugs of all tenants. */
  tenants(): Promise<string[]>;
  close(): Promise<void>;
}

export async function createApp<C extends Context>(options: AppOptions<C>): Promise<App<C>> {
  const config = readConfig(options.env ?? environment());
  return appOf(await Installation.open(options.services, config, createLog(config, 'stderr')));
}

export function appOf<C extends Context>(installation: Installation): App<C> {
  return {
    async withTenant(slug, body, options) {
      const service = installation.service(options?.service?.name);
      return installation.withTenant(slug, service, (context) => body(context as never), options);
    },
    tenants: async () => (await installation.fleet.directory.all()).map(({ slug }) => slug),
    close: () => installation.close(),
  };
}
