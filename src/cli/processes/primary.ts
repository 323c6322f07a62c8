// `serve --processes`: starts the servers, replaces one that ends, and waits for all at the end.
import cluster, { type Worker } from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import { createLog } from '../../log.js';
import { MIN_CONNECTIONS, environment, readConfig } from '../../settings/config.js';
import type { Samples } from '../../telemetry/metrics.js';
import { stopSignal } from '../signals.js';
import { print } from '../terminal.js';
import { closeUntaken } from './hand-over.js';
import { Questions, type FromMember, type FromPrimary } from './messages.js';

interface Member {
  /** Resolves to its greeting. Never, if it ends first. */
  ready: Promise<string | undefined>;
  /** Resolves to how it has ended, or to undefined if that was as it should be. */
  ended: Promise<string | undefined>;
}

/** A member that does not answer so soon is left out of `/metrics`. */
const SAMPLE_MS = 2000;
const RESTART_MS = { first: 100, longest: 10_000 };

/** The first member alone gets `firstFlags`. It migrates the embedded server before the others start. */
export async function serveInProcesses(count: number, firstFlags: string[]): Promise<void> {
  if (!cluster.isPrimary) throw new Error('--processes cannot run within another cluster.');
  const config = readConfig(environment());
  const shares = sharesOf(config.maxConnections, count);
  const log = createLog(config, 'stdout');
  const members = new Members(shares);
  const stopping = new AbortController();
  const stop = (): void => {
    stopping.abort();
    members.signal();
  };
  void stopSignal().then(stop);

  async function keep(number: number, first: Member): Promise<boolean> {
    for (let member = first, pauseMs = RESTART_MS.first; ;) {
      const startedAt = performance.now();
      const fault = await member.ended;
      if (stopping.signal.aborted) return fault === undefined;
      log.error({ process: number }, `A process has ended ${fault ?? 'alone'}, and is replaced.`);
      const lasted = performance.now() - startedAt > RESTART_MS.longest;
      pauseMs = lasted ? RESTART_MS.first : Math.min(2 * pauseMs, RESTART_MS.longest);
      if (!(await sleep(pauseMs, true, { signal: stopping.signal }).catch(() => false)))
        return true;
      member = members.start(number);
    }
  }

  const all = [members.start(1, ['--first', ...firstFlags])];
  if ((await areReady(all)) && !stopping.signal.aborted) {
    all.push(...shares.slice(1).map((_, index) => members.start(index + 2)));
  }
  if (!(await areReady(all)) && !stopping.signal.aborted) {
    stop();
    await Promise.all(all.map(({ ended }) => ended));
    throw new Error('A process could not start, so all have stopped.');
  }
  const greeting = stopping.signal.aborted ? undefined : await all[0]?.ready;
  if (greeting) print(greeting);
  const drained = await Promise.all(all.map((member, index) => keep(index + 1, member)));
  if (drained.includes(false)) throw new Error('A process has not shut down cleanly.');
}

function sharesOf(budget: number, count: number): number[] {
  if (budget < count * MIN_CONNECTIONS) {
    throw new Error(
      `${count} processes share ROWHOUSE_MAX_CONNECTIONS, which is ${budget}, and each needs ` +
        `${MIN_CONNECTIONS}. Set it to ${count * MIN_CONNECTIONS} or more, or run fewer.`,
    );
  }
  return Array.from({ length: count }, (_, index) => Math.ceil((budget - index) / count));
}

function areReady(members: readonly Member[]): Promise<boolean> {
  return Promise.race([
    Promise.all(members.map(({ ready }) => ready)).then(() => true),
    ...members.map(({ ended }) => ended.then(() => false)),
  ]);
}

/** The processes that run now. */
class Members {
  readonly #running = new Set<Worker>();
  readonly #ready = new Set<Worker>();
  readonly #questions = new Questions<Samples>();
  #signalled = false;

  constructor(private readonly shares: readonly number[]) {}

  start(number: number, flags: readonly string[] = []): Member {
    cluster.setupPrimary({
      args: ['serve', '--member', String(number), ...flags],
      stdio: ['ignore', process.stdout.isTTY ? 'inherit' : 'pipe', 'inherit', 'ipc'],
    });
    const worker = cluster.fork({ ROWHOUSE_MAX_CONNECTIONS: this.shares[number - 1] });
    this.#running.add(worker);
    relayLines(worker);
    closeUntaken(worker, () => this.#signalled);
    // A message to one that has just died. `close` follows.
    worker.on('error', () => undefined);
    const ready = new Promise<string | undefined>((resolve) => {
      worker.on('message', (message: FromMember | null) => {
        if (message?.rowhouse === 'ready') {
          this.#ready.add(worker);
          resolve(message.greeting);
        }
        if (message?.rowhouse === 'gather') void this.#gather(worker, message.id);
        if (message?.rowhouse === 'samples') this.#questions.answer(message.id, message.samples);
      });
    });
    const ended = new Promise<string | undefined>((resolve) => {
      worker.process.once('close', (status, signal) => {
        this.#running.delete(worker);
        // One that is still loading has no handler for a signal yet.
        const wasTold = signal === 'SIGTERM' || signal === 'SIGINT';
        const asked = status === 0 || (!this.#ready.has(worker) && wasTold);
        this.#ready.delete(worker);
        resolve(asked ? undefined : signal ? `by ${signal}` : `with status ${status}`);
      });
    });
    return { ready, ended };
  }

  signal(): void {
    this.#signalled = true;
    for (const worker of this.#running) worker.process.kill('SIGTERM');
  }

  async #gather(asker: Worker, id: number): Promise<void> {
    const send = (to: Worker, message: FromPrimary): boolean => to.send(message);
    const answers = await Promise.all(
      [...new Set([asker, ...this.#ready])].map((worker) =>
        this.#questions.ask((own) => send(worker, { rowhouse: 'sample', id: own }), SAMPLE_MS),
      ),
    );
    send(asker, { rowhouse: 'gathered', id, all: answers.filter((one) => one !== undefined) });
  }
}

/** Two processes that wrote to one pipe would cut into each other's lines. */
function relayLines({ process: { stdout } }: Worker): void {
  let rest = '';
  stdout?.setEncoding('utf8').on('data', (text: string) => {
    const end = text.lastIndexOf('\n') + 1;
    if (end > 0) process.stdout.write(rest + text.slice(0, end));
    rest = end > 0 ? text.slice(end) : rest + text;
  });
  stdout?.on('end', () => rest && process.stdout.write(`${rest}\n`));
}
