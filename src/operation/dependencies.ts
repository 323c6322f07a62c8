import type { Context } from './context.js';

export type Provider<C, Value> =
  | { scope: 'operation'; create(context: C): Value; dispose?(value: Awaited<Value>): unknown }
  | { scope: 'process'; create(): Value; dispose?(value: Awaited<Value>): unknown };

export type DependencyProviders<C extends Context> = {
  readonly [Name in keyof C['dependencies']]: Provider<C, C['dependencies'][Name]>;
};

interface Made {
  value: unknown;
  dispose: ((value: unknown) => unknown) | undefined;
}

/** The dependencies made so far, for one operation or for the process. */
export class Scope {
  readonly #made = new Map<string, Made>();
  #disposed = false;

  get(name: string, create: () => unknown, dispose: Made['dispose']): unknown {
    const known = this.#made.get(name);
    if (known) return known.value;
    if (this.#disposed)
      throw new Error(`The dependency "${name}" was asked for after its scope ended.`);
    // Entered after `create`, and so after whatever `create` itself has asked for.
    const made = { value: create(), dispose };
    this.#made.set(name, made);
    if (made.value instanceof Promise) {
      made.value.then(
        // It moves behind whatever it has asked for meanwhile.
        () => this.#made.delete(name) && this.#made.set(name, made),
        // Whoever asked gets the failure. The next to ask gets a new attempt.
        () => this.#made.delete(name),
      );
    }
    return made.value;
  }

  /** Newest first. A disposal that throws is reported, and the rest still run. */
  async dispose(report: (error: unknown, name: string) => void): Promise<void> {
    this.#disposed = true;
    for (const [name, { value, dispose }] of [...this.#made].reverse()) {
      try {
        await dispose?.(await value);
      } catch (error) {
        report(error, name);
      }
      this.#made.delete(name);
    }
  }
}

/** `ctx.dependencies`: each property makes its value when it is first read. */
export function lazyDependencies(
  providers: Readonly<Record<string, Provider<Context, unknown>>>,
  context: Context,
  scopes: Record<'operation' | 'process', Scope>,
): object {
  const dependencies = {};
  for (const [name, provider] of Object.entries(providers)) {
    const create = (): unknown =>
      provider.scope === 'process' ? provider.create() : provider.create(context);
    Object.defineProperty(dependencies, name, {
      enumerable: true,
      get: () => scopes[provider.scope].get(name, create, provider.dispose?.bind(provider)),
    });
  }
  return dependencies;
}
