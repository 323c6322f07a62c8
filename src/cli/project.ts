import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { environment, readConfig } from '../config.js';
import { createLog } from '../log.js';
import { Installation } from '../server/installation.js';
import type { Service } from '../server/service.js';

/** The services of the module that `package.json` names as `rowhouse.services`, or else the blog. */
export async function loadServices(): Promise<readonly Service[]> {
  const manifest = existsSync('package.json') ? readFileSync('package.json', 'utf8') : '{}';
  const { rowhouse } = JSON.parse(manifest.replace(/^\uFEFF/, '')) as {
    rowhouse?: { services?: string };
  };
  const file = rowhouse?.services;
  if (!file) return [(await import('../services/blog/service.js')).blog];

  if (!existsSync(file)) {
    throw new Error(
      `package.json names ${file} as rowhouse.services, but it is missing. Build first.`,
    );
  }
  const loaded = (await import(pathToFileURL(resolve(file)).href)) as { default?: unknown };
  if (Array.isArray(loaded.default)) return loaded.default as Service[];
  throw new Error(`${file} must have a list of services as its default export.`);
}

/** Opens the installation of the working folder for as long as `action` takes. */
export async function withInstallation<T>(
  action: (installation: Installation) => Promise<T>,
  logTo: 'stdout' | 'stderr' = 'stderr',
): Promise<T> {
  const config = readConfig(environment());
  // A command prints its result. Its log is for what goes wrong.
  const quiet = logTo === 'stderr' && config.logLevel === 'info';
  const log = createLog(quiet ? { ...config, logLevel: 'warn' } : config, logTo);
  const installation = await Installation.open(await loadServices(), config, log);
  try {
    return await action(installation);
  } finally {
    await installation.close();
  }
}
