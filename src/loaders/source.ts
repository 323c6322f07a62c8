import { Parameters, afterClause, filterClauses, orderClause, reference } from './clauses.js';
import type { Conditions, Sort } from './clauses.js';
import { columnOf, type Column, type Model, type Relation } from './model.js';
import type { Position } from './page.js';
import { decoderOf, type Text } from './values.js';

/** A row as PostgreSQL sends it: the number of its key in the batch, then its columns. */
export type RawRow = Text[];

/** A statement that still lacks its keys. Loads with equal queries share a batch. */
export interface Query {
  source: Source;
  /** The subquery that runs for each key `k`. */
  text: string;
  values: unknown[];
  order: string;
}

interface Selection {
  where?: Conditions | undefined;
  sort?: readonly Sort[];
  after?: Position | undefined;
  limit?: number;
}

/** A way to the rows of a model: by some of its fields, through a link table, or all of them. */
export class Source {
  readonly keyColumns: Column[];
  /** The rows of a key, unfiltered and in no order. */
  readonly plain: Query;
  readonly #decoders: { field: string; decode: (text: Text) => unknown }[];
  readonly #from: string;
  readonly #match: string[];

  constructor(
    readonly model: Model,
    by:
      { fields: string[] } | { link: NonNullable<Relation['link']>; keys: Column[]; to: string[] },
    readonly columns: Column[] = model.columns.filter((column) => !column.lazy),
  ) {
    this.#decoders = columns.map((column) => ({ field: column.field, decode: decoderOf(column) }));
    if ('link' in by) {
      const { table, from, to } = by.link;
      const on = by.to.map((field, i) => `t.${columnOf(model, field).name} = l.${to[i]}`);
      this.keyColumns = by.keys;
      this.#from = `${table} l JOIN ${model.table} t ON ${on.join(' AND ')}`;
      this.#match = from.map((name, i) => `l.${name} = k.c${i}`);
    } else {
      this.keyColumns = by.fields.map((field) => columnOf(model, field));
      this.#from = `${model.table} t`;
      this.#match = this.keyColumns.map(({ name }, i) => `t.${name} = k.c${i}`);
    }
    this.plain = this.select({});
  }

  select({ where = {}, sort = [], after, limit }: Selection): Query {
    const parameters = new Parameters();
    const clauses = filterClauses(this.model, where, parameters);
    if (after) clauses.push(afterClause(sort, after, parameters));
    const order = orderClause(sort);
    const rows = this.#statement(this.columns.map(reference).join(), clauses);
    // A literal limit lets PostgreSQL keep one plan for the statement.
    const text = limit === undefined ? rows : `${rows} ORDER BY ${order} LIMIT ${limit}`;
    return { source: this, text, values: parameters.values, order };
  }

  count(where: Conditions = {}): Query {
    const parameters = new Parameters();
    const text = this.#statement('count(*)', filterClauses(this.model, where, parameters));
    return { source: this, text, values: parameters.values, order: '' };
  }

  readonly decode = (raw: RawRow): Record<string, unknown> => {
    const row: Record<string, unknown> = {};
    let index = 1;
    for (const { field, decode } of this.#decoders) row[field] = decode(raw[index++] ?? null);
    return row;
  };

  /** Taken from the text, which keeps the microseconds that a Date would lose. */
  position(raw: RawRow, sort: readonly Sort[]): Position {
    return sort.map(({ column }) => raw[this.columns.indexOf(column) + 1] ?? null);
  }

  #statement(what: string, filters: string[]): string {
    const clauses = [...this.#match, ...filters];
    const where = clauses.length > 0 ? ` WHERE ${clauses.join(' AND ')}` : '';
    return `SELECT ${what} FROM ${this.#from}${where}`;
  }
}

/**
 * The query for a batch of keys. Rows carry their key's number, so PostgreSQL alone decides what
 * equals a key, as it does for Prisma: a UUID in capitals, `citext`, `1.0` and `1.00`.
 */
export function statementOf(
  { source, text, values, order }: Query,
  keys: readonly (readonly string[])[],
): { text: string; values: unknown[] } {
  const { keyColumns } = source;
  const parameters = new Parameters();
  parameters.values.push(...values);
  const names = [...keyColumns.map((_, i) => `c${i}`), 'i'].join();
  let keyTable: string;
  // PostgreSQL plans a statement anew each time if its array is shorter than it had assumed.
  if (keys.length === 1) {
    const scalars = keyColumns.map(({ type }, i) => parameters.add(keys[0]?.[i], type));
    keyTable = `(VALUES (${[...scalars, 1].join()}))`;
  } else {
    const arrays = keyColumns.map(({ type }, i) =>
      parameters.add(
        keys.map((key) => key[i]),
        `${type}[]`,
      ),
    );
    keyTable = `unnest(${arrays.join()}) WITH ORDINALITY`;
  }
  return {
    text: `SELECT k.i, t.* FROM ${keyTable} k(${names}), LATERAL (${text}) t${order && ` ORDER BY ${order}`}`,
    values: parameters.values,
  };
}
