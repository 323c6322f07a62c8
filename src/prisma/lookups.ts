import type { Call } from './binding.js';

/** The SQL type of each scalar field, by model. */
export type KeyTypes = readonly {
  name: string;
  columns: readonly { field: string; scalar: string; type: string }[];
}[];

interface Runner {
  inTurn(run: () => Promise<void>): Promise<void>;
  alone(call: Call): Promise<unknown>;
  /** What each call was given, and how many rows PostgreSQL found for all of them. */
  together(
    calls: readonly Call[],
  ): Promise<{ found: ({ value: unknown } | undefined)[]; rows: number | undefined }>;
}

interface Lookup {
  call: Call;
  resolve: (value: unknown) => void;
  reject: (error: unknown) => void;
}

/** Types whose equal values can differ only in case, accents, spacing and punctuation. */
const PLAIN_TYPES = new Set(['int2', 'int4', 'int8', 'bool', 'uuid', 'text', 'citext', 'bpchar']);

/**
 * Merges the `findUnique` calls of one tick into one statement, as Prisma does. Prisma then deals
 * the rows out by comparing keys in JavaScript, and misses those that only PostgreSQL takes for
 * equal: a UUID in capitals, `citext`, a collation. So a miss that is in doubt is asked again alone.
 */
export class Lookups {
  readonly #gathering = new Map<string, Lookup[]>();

  constructor(
    private readonly models: KeyTypes,
    private readonly runner: Runner,
  ) {}

  add(call: Call): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const kind = kindOf(call);
      const known = this.#gathering.get(kind);
      if (known) return void known.push({ call, resolve, reject });
      const group = [{ call, resolve, reject }];
      this.#gathering.set(kind, group);
      void this.runner.inTurn(async () => {
        await endOfTick();
        if (this.#gathering.get(kind) === group) this.#gathering.delete(kind);
        for (const lookup of group.length > 1 ? await this.#merge(group) : group) {
          await this.runner.alone(lookup.call).then(lookup.resolve, lookup.reject);
        }
      });
    });
  }

  /** Calls from now on must not run before the write that is about to be queued. */
  seal(): void {
    this.#gathering.clear();
  }

  /** Answers the lookups that one statement settles, and returns the rest. */
  async #merge(group: Lookup[]): Promise<Lookup[]> {
    // Asked alone, only the call that is to blame fails, and with its own error.
    const outcome = await this.runner.together(group.map(({ call }) => call)).catch(() => null);
    if (!outcome) return group;
    const { found, rows } = outcome;
    const keys = found.includes(undefined) ? group.map(({ call }) => this.#looseKey(call)) : [];
    const hits = new Set(keys.filter((_, index) => found[index]));
    const allDealtOut = rows === hits.size && !keys.includes(undefined);
    return group.filter((lookup, index) => {
      const hit = found[index];
      // The error of `findUniqueOrThrow` is left to Prisma.
      const absent = allDealtOut && !hits.has(keys[index]) && lookup.call.action === 'findUnique';
      if (hit || absent) lookup.resolve(hit ? hit.value : null);
      return !hit && !absent;
    });
  }

  /** The same for any two keys that PostgreSQL may take for equal. Undefined if that is not known. */
  #looseKey({ modelName, protocolQuery }: Call): string | undefined {
    const columns = this.models.find(({ name }) => name === modelName)?.columns ?? [];
    const partsOf = (where: unknown): (string | undefined)[] =>
      Object.entries(where ?? {}).flatMap(([field, value]: [string, unknown]) => {
        const column = columns.find((candidate) => candidate.field === field);
        // A compound key has a name of its own.
        if (!column) return typeof value === 'object' ? partsOf(value) : undefined;
        return column.scalar === 'Enum' || PLAIN_TYPES.has(column.type) ? loose(value) : undefined;
      });
    const parts = partsOf(protocolQuery.query.arguments?.where);
    return parts.includes(undefined) ? undefined : parts.sort().join();
  }
}

/** Calls of one kind differ in the values of `where` alone. */
function kindOf({ modelName, protocolQuery: { query } }: Call): string {
  const { where, ...others } = query.arguments ?? {};
  return JSON.stringify([modelName, Object.keys(where ?? {}).sort(), others, query.selection]);
}

function loose(value: unknown): string | undefined {
  if (typeof value === 'object' && value !== null) {
    return '$type' in value && 'value' in value ? loose(value.value) : undefined;
  }
  return String(value)
    .normalize('NFKD')
    .toLowerCase()
    .toUpperCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

/** After all promises that are settled now have had their turn. */
async function endOfTick(): Promise<void> {
  await Promise.resolve();
  await new Promise((resolve) => process.nextTick(resolve));
}
