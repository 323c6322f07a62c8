import { once } from 'node:events';
import { join, relative } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Option, type Command } from 'commander';
import type { Installation } from '../app/installation.js';
import { startServer } from '../http/server.js';
import { environment, readConfig } from '../settings/config.js';
import { fleetStatus, migrateFleet } from '../tenants/rollout.js';
import { createDemoTenants } from './demo.js';
import { withInstallation } from './project.js';
import { print } from './terminal.js';
import { watch } from './watch/watch.js';

interface Options {
  demo?: boolean;
  watch?: boolean;
  watched?: boolean;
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
    .action((options: Options) => {
      if (options.watch) return watch(options.demo ? ['--demo'] : []);
      if (options.demo && readConfig(environment()).production) {
        throw new Error(
          '--demo makes a user with a known password, so it is refused in production.',
        );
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

/** Runs until SIGTERM or Ctrl-C. A second signal, a second later, ends the process at once. */
function untilStopped(
  action: (installation: Installation, stopped: Promise<void>) => Promise<void>,
): Promise<void> {
  // Under load V8 takes the objects of requests in flight for long-lived ones, and from then on makes
  // all of their kind in the old generation, where they keep each request's garbage alive.
  setFlagsFromString('--no-allocation-site-pretenuring');
  const stopped = new Promise<void>((resolve) => {
    let first: number | undefined;
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
      process.on(signal, () => {
        // npm passes on a Ctrl-C that this process has had from the terminal too.
        if (Date.now() - (first ??= Date.now()) > 1000) process.exit(1);
        resolve();
      });
    }
  });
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
  { demo = false, watched = false }: Options,
  stopped: Promise<void>,
): Promise<void> {
  const { config, embedded, fleet, log } = installation;
  if (embedded || watched) {
    for (const { tenant, service, error } of await migrateFleet(fleet)) {
      if (error) log.error({ tenant, service }, error);
    }
  }
  if (watched) await warnOfEdits(installation);
  const placements = demo ? await createDemoTenants(installation) : [];

  const server = await startServer(installation);
  installation.startWorker();
  // Migrates the control database. If that is down, the directory's own polling goes on trying.
  await fleet.directory.refresh().catch((err: unknown) => log.warn({ err }, 'Not ready yet'));
  const greeting = (): string => welcome(installation, server.url, demo, placements);
  if (config.production) log.info({ url: server.url, postgres: embedded?.build }, 'Listening');
  else if (watched && process.connected) process.send?.(greeting());
  else print(greeting());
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

function welcome(
  { config, embedded, services }: Installation,
  url: string,
  demo: boolean,
  placements: readonly string[],
): string {
  const near = (path: string): string =>
    relative('', path).startsWith('..') ? path : relative('', path);
  const demos = services.flatMap(({ definition }) => (demo && definition.demo) || []);
  const token = config.adminToken
    ? 'ROWHOUSE_ADMIN_TOKEN'
    : near(join(config.dataDir, 'admin-token'));
  const facts = [
    ['Playground', `${url}/playground`],
    ...services.map(({ name, definition }) => [name, url + definition.path]),
    ['admin', `${url}/admin/graphql (its token is in ${token})`],
    ...(embedded ? [['PostgreSQL', embedded.build]] : []),
    ...(embedded ? [['Databases', near(embedded.folder)]] : []),
    ...[
      ...new Set(
        demos.map(({ tenants, note }) => [`Tenants: ${tenants.join(', ')}.`, note].join(' ')),
      ),
    ].map((line) => ['Demo', line]),
    ...placements.map((line) => ['', line]),
  ];
  const lines = facts.map(([label = '', value]) => `  ${label.padEnd(11)} ${value}`);

  const example = services.find(({ definition }) => demo && definition.demo)?.definition;
  if (example) {
    const query = (example.exampleQuery ?? '{ __typename }')
      .replace(/#.*/g, '')
      .replace(/\s+/g, ' ');
    const body = JSON.stringify({ query: query.trim() }).replaceAll("'", `'\\''`);
    const headers = `-H 'x-tenant: ${example.demo?.tenants[0]}' -H 'content-type: application/json'`;
    lines.push('', `  curl ${url}${example.path} ${headers} -d '${body}'`);
  }
  return ['', 'Rowhouse is ready.', '', ...lines, ''].join('\n');
}
