import DataLoader from 'dataloader';
import type { UnitOfWork } from '../database/unit-of-work.js';
import { keyNumberOf, type Compute, type RawRow } from './row-reader.js';
import { statementOf, type Query } from './source.js';

type Key = readonly string[];
type Fold<Value> = (rows: RawRow[], compute: Compute) => Value;
type Batch = DataLoader<Key, unknown, string>;

/** The DataLoaders of one unit of work: one for each query, made when it is first needed. */
export class Batches {
  readonly #loaders = new Map<string, Batch>();
  #version = 0;

  constructor(
    private readonly work: UnitOfWork,
    readonly compute: Compute,
  ) {}

  /** Loads whose queries have one name must have the same `fold`. */
  load<Value>(query: Query, key: Key, fold: Fold<Value>): Promise<Value> {
    // A cached row must not outlive its operation either.
    this.work.assertOpen();
    // Rows that a sibling's savepoint may yet roll back must not be seen.
    const other = this.work.savepoints.foreign();
    if (other) return other.closed.then(() => this.load(query, key, fold));
    if (this.#version !== this.work.version) {
      this.#version = this.work.version;
      for (const loader of this.#loaders.values()) loader.clearAll();
    }
    let loader = this.#loaders.get(query.name);
    if (!loader) {
      loader = new DataLoader((keys) => this.#read(query, keys, fold), { cacheKeyFn: joined });
      this.#loaders.set(query.name, loader);
    }
    return loader.load(key) as Promise<Value>;
  }

  async #read<Value>(query: Query, keys: readonly Key[], fold: Fold<Value>): Promise<Value[]> {
    const rows = await this.work.readText(statementOf(query, keys), query.isFilled);
    const groups = keys.map((): RawRow[] => []);
    for (const row of rows) groups[keyNumberOf(row) - 1]?.push(row);
    return groups.map((group) => fold(group, this.compute));
  }
}

function joined(key: Key): string {
  return key.length === 1 ? (key[0] as string) : key.join('\0');
}
