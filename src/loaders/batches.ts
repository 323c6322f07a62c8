import DataLoader from 'dataloader';
import type pg from 'pg';
import type { UnitOfWork } from '../database/unit-of-work.js';
import { statementOf, type Query, type RawRow } from './source.js';

type Key = readonly string[];
type Fold<Value> = (rows: RawRow[]) => Value;
type Batch = DataLoader<Key, unknown, string>;

const asText = (text: string): string => text;
const AS_TEXT = { getTypeParser: () => asText } as pg.CustomTypesConfig;

/** The DataLoaders of one unit of work: one for each query, made when it is first needed. */
export class Batches {
  readonly #loaders = new Map<string, Batch>();
  #version = 0;

  constructor(private readonly work: UnitOfWork) {}

  /** `name` must be the same only for loads with the same query and the same `fold`. */
  load<Value>(name: string, query: Query, key: Key, fold: Fold<Value>): Promise<Value> {
    // A cached row must not outlive its operation either.
    this.work.assertOpen();
    // Rows that a sibling's savepoint may yet roll back must not be seen.
    const other = this.work.savepoints.foreign();
    if (other) return other.closed.then(() => this.load(name, query, key, fold));
    if (this.#version !== this.work.version) {
      this.#version = this.work.version;
      for (const loader of this.#loaders.values()) loader.clearAll();
    }
    let loader = this.#loaders.get(name);
    if (!loader) {
      loader = new DataLoader((keys) => this.#read(query, keys, fold), { cacheKeyFn: joined });
      this.#loaders.set(name, loader);
    }
    return loader.load(key) as Promise<Value>;
  }

  async #read<Value>(query: Query, keys: readonly Key[], fold: Fold<Value>): Promise<Value[]> {
    const { text, values } = statementOf(query, keys);
    const { rows } = await this.work.read<RawRow>({
      text,
      values,
      rowMode: 'array',
      types: AS_TEXT,
      prepare: true,
    });
    const groups = keys.map((): RawRow[] => []);
    for (const row of rows) groups[Number(row[0]) - 1]?.push(row);
    return groups.map(fold);
  }
}

function joined(key: Key): string {
  return key.length === 1 ? (key[0] as string) : key.join('\0');
}
