import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Installation } from '../app/installation.js';
import type { Service } from '../app/service.js';
import { messageOf } from '../errors.js';
import { createLog, type Log } from '../log.js';
import { packagePath } from '../paths.js';
import { environment, readConfig, type Config } from '../settings/config.js';
import { openFleetBase, type FleetBase } from '../tenants/fleet-base.js';

interface Manifest {
  version?: string;
  scripts?: { build?: string };
  rowhouse?: { services?: string };
}

export function readManifest(file: string): Manifest {
  try {
    return JSON.parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, '')) as Manifest;
  } catch (cause) {
    throw new Error(`${file} cannot be read: ${messageOf(cause)}`, { cause });
  }
}

/** The services of the module that `package.json` names as `rowhouse.services`, or else the blog. */
export async function loadServices(): Promise<readonly Service[]> {
  const file = existsSync('package.json') && readManifest('package.json').rowhouse?.services;
  if (!file) return [(await import('../services/blog/service.js')).blog];

  if (!existsSync(file)) {
    throw new Error(
      `package.json names ${file} as rowhouse.services, but it is missing. Run: npm run build`,
    );
  }
  refuseOtherCopy();
  const loaded = (await import(pathToFileURL(resolve(file)).href)) as { default?: unknown };
  const services = loaded.default;
  if (Array.isArray(services) && services.every(isService)) return services;
  throw new Error(`${file} must have a list of services as its default export.`);
}

/** The services' types would belong to another copy of `graphql` than the one that serves them. */
function refuseOtherCopy(): void {
  const installed = 'node_modules/rowhouse';
  if (existsSync(installed) && realpathSync(installed) !== realpathSync(packagePath(''))) {
    throw new Error('This project has a Rowhouse of its own. Run it with: npx rowhouse');
  }
}

function isService(value: unknown): value is Service {
  return typeof value === 'object' && value !== null && 'resolvers' in value;
}

/** Opens the installation of the working folder for as long as `action` takes. Only servers log to stdout. */
export async function withInstallation<T>(
  action: (installation: Installation) => Promise<T>,
  logTo: 'stdout' | 'stderr' = 'stderr',
): Promise<T> {
  const config = readConfig(environment());
  const isCommand = logTo === 'stderr';
  const log = isCommand ? commandLog(config) : createLog(config, logTo);
  const { Installation } = await import('../app/installation.js');
  const installation = await Installation.open(await loadServices(), config, log, {
    onDemand: isCommand,
  });
  try {
    return await action(installation);
  } finally {
    await installation.close();
  }
}

/** For a command that needs only the control database. It starts without loading the services. */
export async function withControl<T>(action: (base: FleetBase) => Promise<T>): Promise<T> {
  const config = readConfig(environment());
  const base = await openFleetBase(config, commandLog(config), true);
  try {
    return await action(base);
  } finally {
    await base.close();
  }
}

/** A command prints its result. Its log is for what goes wrong. */
function commandLog(config: Config): Log {
  return createLog(config.logLevel === 'info' ? { ...config, logLevel: 'warn' } : config, 'stderr');
}
