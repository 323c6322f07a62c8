import type { BoundClient, PrismaBinding } from './prisma-binding.js';
import type { UnitOfWork } from './unit-of-work.js';

type Members = Record<string | symbol, unknown>;
type Call = (client: Members) => unknown;

const RAW = new Set([
  '$queryRaw',
  '$queryRawUnsafe',
  '$queryRawTyped',
  '$executeRaw',
  '$executeRawUnsafe',
]);

/**
 * `ctx.prisma`. Opening a Prisma transaction is costly and asynchronous, so this stand-in records
 * each call, and replays it on the transaction client, opened on first use, when it is awaited.
 */
export class LazyClient {
  readonly client: object;
  #bound: Promise<BoundClient> | undefined;

  constructor(
    private readonly binding: PrismaBinding,
    private readonly work: UnitOfWork,
  ) {
    this.client = new Proxy({}, { get: (_, name) => this.#member(name) });
  }

  /** Lets go of Prisma's transaction. A failure to open it has reached its caller already. */
  release(): void {
    void this.#bound?.then(
      ({ release }) => release(),
      () => undefined,
    );
  }

  #member(name: string | symbol): unknown {
    if (typeof name !== 'string') return undefined;
    if (name === '$transaction') return this.#nest.bind(this);
    if (RAW.has(name)) return this.#method((client) => client, name);
    if (name.startsWith('$') || name.startsWith('_')) return undefined;

    const model = (this.binding.root as unknown as Members)[name] as Members | undefined;
    if (typeof model !== 'object') return undefined;
    const get = (_: object, member: string | symbol): unknown => {
      if (member === 'fields') return model.fields;
      if (typeof model[member] !== 'function') return undefined;
      return this.#method((client) => client[name], member);
    };
    return new Proxy({}, { get });
  }

  #method(owner: Call, name: string | symbol): (...args: unknown[]) => object {
    return (...args) =>
      this.#deferred((client) => {
        const self = owner(client) as Members;
        return Reflect.apply(self[name] as () => unknown, self, args);
      });
  }

  /** Like Prisma's own promises, it runs once, when awaited, and can be chained to a relation. */
  #deferred(call: Call): object {
    let result: Promise<unknown> | undefined;
    const get = (_: object, name: string | symbol): unknown => {
      if (name === 'then' || name === 'catch' || name === 'finally') {
        return (...handlers: unknown[]): unknown => {
          result ??= this.work.savepoints.inTurn(() => this.#replay(call));
          return Reflect.apply(Reflect.get(result, name) as () => unknown, result, handlers);
        };
      }
      if (name === Symbol.toStringTag) return 'PrismaPromise';
      return typeof name === 'string' ? this.#method(call, name) : undefined;
    };
    return new Proxy({}, { get });
  }

  async #replay(call: Call): Promise<unknown> {
    this.work.assertOpen();
    const { client } = await (this.#bound ??= this.binding.bind(this.work));
    this.work.assertOpen();
    return call(client as Members);
  }

  async #nest(body: unknown, options?: { isolationLevel?: string }): Promise<unknown> {
    if (options?.isolationLevel) {
      throw new Error(
        `$transaction() is a savepoint, and cannot be ${options.isolationLevel}. ` +
          'Lock the rows with SELECT … FOR UPDATE.',
      );
    }
    return this.work.savepoints.nest(async () => {
      if (!Array.isArray(body)) return (body as (client: object) => unknown)(this.client);
      const results: unknown[] = [];
      for (const call of body) results.push(await call);
      return results;
    });
  }
}
