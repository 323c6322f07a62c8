import { once } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { Option, type Command } from 'commander';
import type { Installation } from '../app/installation.js';
import { environment, readConfig } from '../settings/config.js';
import { fleetStatus, migrateFleet } from '../tenants/rollout.js';
import { createDemoTenants } from './demo.js';
import { shareMetrics, tellPrimary } from './processes/member.js';
import { withInstallation } from './project.js';
import { stopSignal } from './signals.js';
import { positiveInteger, print } from './terminal.js';
import { welcome } from './welcome.js';

interface Options {
  demo?: boolean;
  watch?: boolean;
  watched?: boolean;
  processes?: number;
  member?: number;
  first?: boolean;
}

/** On top of an operation's own time: for its commit, for jobs, and for disposing of everything. */
const SHUTDOWN_MS = 30_000;

export function addServeCommands(program: Command): void {
  program
    .command('serve')
    .description('serve the services, and run their jobs')
    .option('--demo', 'create the demo tenants if they are missing')
    .option('--watch', 'build, migrate and start again whenever a file of the project changes')
    .addOption(new Option('--watched', 'run as the server of --watch').hideHelp())
    .addOption(
      new Option('--processes <count>', 'serve in so many processes, on one port')
        .argParser(positiveInteger)
        .conflicts('watch'),
    )
    .addOption(new Option('--member <number>', 'run as one of those').argParser(Number).hideHelp())
    .addOption(new Option('--first', 'as the one that starts before the others').hideHelp())
    .action(async (options: Options) => {
      const flags = options.demo ? ['--demo'] : [];
      if (options.watch) return import('./watch/watch.js').then(({ watch }) => watch(flags));
      if (options.demo && readConfig(environment()).production) {
        throw new Error(
          '--demo makes a user with a known password, so it is refused in production.',
        );
      }
      if (options.processes) {
        const { serveInProcesses } = await import('./processes/primary.js');
        return serveInProcesses(options.processes, flags);
      }
      return untilStopped((installation, stopped) => serve(installation, options, stopped));
    });

  program
    .command('worker')
    .description('run jobs, without HTTP')
    .action(() =>
      untilStopped(async (installation, stopped) => {
        installation.startWorker();
        installation.log.info('Working');
        // The worker's own timers do not keep a process alive.
        const alive = setInterval(() => undefined, 60_000);
        await stopped;
        clearInterval(alive);
      }),
    );
}

function untilStopped(
  action: (installation: Installation, stopped: Promise<void>) => Promise<void>,
): Promise<void> {
  // Under load V8 takes the objects of requests in flight for long-lived ones, and from then on makes
  // all of their kind in the old generation, where they keep each request's garbage alive.
  setFlagsFromString('--no-allocation-site-pretenuring');
  const stopped = stopSignal();
  return withInstallation((installation) => {
    const { config, log } = installation;
    const giveUp = (): never => {
      log.error('Shutting down takes too long. Exiting now.');
      process.exit(1);
    };
    void stopped.then(() => setTimeout(giveUp, config.timeoutMs + SHUTDOWN_MS));
    // A promise that one resolver forgot to await must not end every tenant's service.
    process.on('unhandledRejection', (err) => log.error({ err }, 'Unhandled rejection'));
    return action(installation, stopped);
  }, 'stdout');
}

async function serve(
  installation: Installation,
  { demo = false, watched = false, member, first = !member }: Options,
  stopped: Promise<void>,
): Promise<void> {
  const { config, embedded, fleet, log } = installation;
  if ((embedded && first) || watched) {
    for (const { tenant, service, error } of await migrateFleet(fleet)) {
      if (error) log.error({ tenant, service }, error);
    }
  }
  if (watched) await warnOfEdits(installation);
  const placements = demo ? await createDemoTenants(installation) : [];

  if (member) shareMetrics(installation.metrics, member);
  const { startServer } = await import('../http/server.js');
  const server = await startServer(installation);
  installation.startWorker();
  // Migrates the control database. If that is down, the directory's own polling goes on trying.
  await fleet.directory.refresh().catch((err: unknown) => log.warn({ err }, 'Not ready yet'));
  const greeting = config.production ? undefined : welcome(installation, server, demo, placements);
  if (member) tellPrimary({ rowhouse: 'ready', greeting });
  if (!greeting) log.info({ url: server.url, postgres: embedded?.build }, 'Listening');
  else if (watched && process.connected) process.send?.(greeting);
  else if (!member) print(greeting);
  await (watched ? Promise.race([stopped, disconnected()]) : stopped);
  await server.close();
}

/** Once the watcher has let go of this process, or has been killed. */
async function disconnected(): Promise<void> {
  if (process.connected) await once(process, 'disconnect');
}

/** A new migration is applied as soon as it is saved, which may be before its last edit. */
async function warnOfEdits({ fleet, log }: Installation): Promise<void> {
  for (const { tenant, service, edited } of await fleetStatus(fleet)) {
    for (const name of edited) {
      const problem = `${name} was edited after it was applied, and does not run again.`;
      log.warn({ tenant, service }, `${problem} Put the change into a new migration.`);
    }
  }
}
