import { Servers } from '../database/servers.js';
import type { EmbeddedServer } from '../embedded/server.js';
import type { Log } from '../log.js';
import type { Config } from '../settings/config.js';
import { Control } from './control.js';
import { Directory } from './directory.js';

/** The part of a fleet that does not depend on the services. Some commands need no more. */
export interface FleetBase {
  servers: Servers;
  control: Control;
  directory: Directory;
  /** Undefined with a `DATABASE_URL`. */
  embedded: EmbeddedServer | undefined;
  close(): Promise<void>;
}

/** A command reads tenants `onDemand`. A server holds all, to go on without the control database. */
export async function openFleetBase(
  config: Config,
  log: Log,
  onDemand: boolean,
): Promise<FleetBase> {
  const embedded = config.databaseUrl ? undefined : await joinEmbedded(config);
  const url = config.databaseUrl ?? embedded?.url ?? '';
  const servers = new Servers(url, config.servers, config.maxConnections);
  const control = new Control(servers);
  const directory = new Directory(
    control,
    (err) => log.warn({ err }, 'The tenant directory cannot be read. Its last copy stands.'),
    { onDemand },
  );
  async function close(): Promise<void> {
    await Promise.all([directory.close(), servers.close()]);
    await embedded?.leave();
  }
  try {
    if (!embedded) await control.refuseForeign();
  } catch (error) {
    await close();
    throw error;
  }
  return { servers, control, directory, embedded, close };
}

/** Its code is loaded only here, so that a command with a `DATABASE_URL` starts sooner. */
async function joinEmbedded({ dataDir, postgresBin }: Config): Promise<EmbeddedServer> {
  const { joinEmbeddedServer } = await import('../embedded/server.js');
  return joinEmbeddedServer(dataDir, {}, postgresBin);
}
