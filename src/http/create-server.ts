import { appOf, type App, type AppOptions } from '../app/app.js';
import { Installation } from '../app/installation.js';
import { createLog } from '../log.js';
import type { Context } from '../operation/context.js';
import { environment, readConfig } from '../settings/config.js';
import type { Mount } from './mount.js';
import { checkPrefix } from './prefix.js';

export interface ServerOptions<C extends Context> extends AppOptions<C> {
  /** What all of Rowhouse's paths start with in the host, such as `/api`. */
  prefix?: string;
}

export type Server<C extends Context> = App<C> & Mount;

/** The services for a Node server of your own. It runs their jobs, and listens on nothing. */
export async function createServer<C extends Context>(
  options: ServerOptions<C>,
): Promise<Server<C>> {
  const prefix = checkPrefix(options.prefix ?? '');
  const config = readConfig(options.env ?? environment());
  // Each command and script imports this file, and most have no use for Fastify and Apollo Server.
  const { mount } = await import('./mount.js');
  const log = createLog(config, 'stdout');
  const installation = await Installation.open(options.services, config, log);
  const mounted = await mount(installation, prefix).catch(async (error: unknown) => {
    await installation.close();
    throw error;
  });
  installation.startWorker();
  // Migrates the control database. If that is down, the directory's own polling goes on trying.
  await installation.fleet.directory
    .refresh()
    .catch((err: unknown) => log.warn({ err }, 'Not ready yet'));

  let closing: Promise<void> | undefined;
  return {
    ...appOf<C>(installation),
    ...mounted,
    close: () => (closing ??= mounted.close().finally(() => installation.close())),
  };
}
