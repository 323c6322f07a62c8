// `serve --watch`. This process runs none of the project's code, so no mistake in that can end it.
import { existsSync } from 'node:fs';
import { normalize, resolve, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { explain } from '../../database/faults.js';
import { joinEmbeddedServer, type EmbeddedServer } from '../../embedded/server.js';
import { environment, readConfig, type Config } from '../../settings/config.js';
import { readManifest } from '../project.js';
import { print } from '../terminal.js';
import { ServerProcess, build } from './processes.js';
import { Sources } from './sources.js';

const POLL_MS = 200;
/** A file that changes during this many builds in a row is taken for the build's own work. */
const MAX_ECHOES = 4;

/** Runs until SIGTERM or Ctrl-C. `flags` are for the server. */
export async function watch(flags: readonly string[]): Promise<void> {
  developmentConfig();
  if (!existsSync('package.json')) {
    throw new Error("--watch found no package.json here. Run it in the project's folder.");
  }
  const stop = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => stop.abort());
  // After a hang-up, or behind a closed pipe, writing fails. There is still the cleaning up to do.
  process.stdout.on('error', () => stop.abort());
  // npm gives SIGTERM to the script's shell, and some shells then end without passing it on.
  if (process.env.npm_lifecycle_event) {
    const shell = process.ppid;
    setInterval(() => process.ppid === shell || stop.abort(), POLL_MS).unref();
  }
  const watcher = new Watcher(flags, stop.signal);
  try {
    await watcher.run();
  } finally {
    await watcher.close();
  }
}

function developmentConfig(): Config {
  const config = readConfig(environment());
  if (!config.production) return config;
  throw new Error('--watch applies migrations as they are saved, so it is refused in production.');
}

class Watcher {
  readonly #sources = new Sources();
  #server: ServerProcess | undefined;
  #embedded: { dataDir: string; server: EmbeddedServer } | undefined;
  #welcome = '';

  constructor(
    private readonly flags: readonly string[],
    private readonly signal: AbortSignal,
  ) {}

  async run(): Promise<void> {
    let echoes = new Map<string, number>();
    this.#sources.changes();
    while (!this.signal.aborted) {
      await this.#renew().catch((error: unknown) => this.#waitAfter(explain(error)));
      const meanwhile = this.#sources.changes();
      echoes = new Map(meanwhile.map((path) => [path, (echoes.get(path) ?? 0) + 1]));
      let changed = meanwhile.filter((path) => (echoes.get(path) ?? 0) < MAX_ECHOES);
      if (changed.length === 0) {
        if (meanwhile.length > 0) {
          const advice = 'If the build writes it, move it to a folder named "generated".';
          this.#waitAfter(`${namesOf(meanwhile)} changed during each build. ${advice}`);
        }
        changed = await this.#nextChanges();
      }
      if (!this.signal.aborted) print(`\n${namesOf(changed)} changed.`);
    }
  }

  async close(): Promise<void> {
    await this.#server?.stop();
    await this.#embedded?.server.leave();
  }

  /** The server that runs is replaced only once the build has succeeded. */
  async #renew(): Promise<void> {
    const config = developmentConfig();
    const { scripts, rowhouse } = readManifest('package.json');
    this.#sources.outputs = [config.dataDir, ...outputOf(rowhouse?.services)];
    if (scripts?.build) {
      print('Building…');
      if (!(await build(this.signal))) throw new Error('The build failed.');
    }
    await this.#server?.stop();
    if (!this.signal.aborted) await this.#holdEmbeddedServer(config);
    if (this.signal.aborted) return;
    this.#server = new ServerProcess(this.flags, {
      ready: (welcome) => {
        print(welcome === this.#welcome ? 'Rowhouse is ready again.' : welcome);
        this.#welcome = welcome;
      },
      ended: () => this.#waitAfter('The server has stopped.'),
    });
  }

  /** As one more user of it, so that it outlasts each server. */
  async #holdEmbeddedServer({ databaseUrl, dataDir, postgresBin }: Config): Promise<void> {
    if (!databaseUrl && this.#embedded?.dataDir === dataDir) return;
    const earlier = this.#embedded;
    this.#embedded = undefined;
    await earlier?.server.leave();
    if (databaseUrl) return;
    this.#embedded = { dataDir, server: await joinEmbeddedServer(dataDir, {}, postgresBin) };
  }

  /** Waits until files have changed and come to rest, as after a save or a checkout. */
  async #nextChanges(): Promise<string[]> {
    const changed = new Set<string>();
    while (!this.signal.aborted) {
      await sleep(POLL_MS);
      const more = this.#sources.changes().filter((path) => !changed.has(path));
      if (more.length === 0 && changed.size > 0) break;
      for (const path of more) changed.add(path);
    }
    return [...changed];
  }

  #waitAfter(problem: string): void {
    if (!this.signal.aborted) print(`${problem}\nWaiting for a change.`);
  }
}

/** The folder of built services, where it has another usual name than `dist`. */
function outputOf(services = ''): string[] {
  const [top = ''] = normalize(services).split(sep);
  return ['build', 'out'].includes(top) ? [resolve(top)] : [];
}

function namesOf([first = '', ...others]: readonly string[]): string {
  return others.length > 0 ? `${first} and ${others.length} more` : first;
}
