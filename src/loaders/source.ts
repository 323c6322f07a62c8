import { LRUCache } from 'lru-cache';
import type { TextStatement } from '../database/flight.js';
import type { Value } from '../database/messages.js';
import { Parameters, filterClauses, orderClause, reference } from './clauses.js';
import type { Conditions, Sort } from './clauses.js';
import { columnOf, type Column, type Relation } from './model.js';
import type { Position, Range } from './page.js';
import { RowReader, type RawRow } from './row-reader.js';
import { standingFilter, type ServedModel } from './served-model.js';
import { reversed, stretchesOf } from './stretches.js';

/** A statement that still lacks its keys. Loads whose queries have one name share a batch. */
export interface Query {
  name: string;
  form: Form;
  values: Value[];
  /** Whether a result shows that the tables have rows, where its length does not tell. */
  isFilled?: (rows: RawRow[]) => boolean;
}

/** The SQL of all queries that differ only in their values. */
interface Form {
  id: number;
  /** PostgreSQL plans a statement anew each time if its array is shorter than it had assumed. */
  forOneKey: string;
  forKeys: string;
}

let forms = 0;

interface Selection {
  /** A resolver may pass on an argument that a client has sent as null. */
  where?: Conditions | null | undefined;
  sort?: readonly Sort[];
}

interface ThroughLink {
  link: NonNullable<Relation['link']>;
  /** Undefined for Prisma's own table behind a many-to-many relation. */
  linkModel: ServedModel | undefined;
  keys: Column[];
  to: string[];
}

/** A way to the rows of a model: by some of its fields, through a link table, or all of them. */
export class Source {
  readonly #forms = new LRUCache<string, Form>({ maxSize: 100, sizeCalculation: () => 1 });
  readonly #keyColumns: Column[];
  readonly #from: string;
  readonly #match: string[];
  readonly #linkModel: ServedModel | undefined;

  constructor(
    readonly model: ServedModel,
    by: { fields: string[] } | ThroughLink,
    readonly reader = new RowReader(model),
  ) {
    if ('link' in by) {
      const { table, from, to } = by.link;
      const on = by.to.map((field, i) => `t.${columnOf(model, field).name} = l.${to[i]}`);
      this.#keyColumns = by.keys;
      this.#linkModel = by.linkModel;
      this.#from = `${table} l JOIN ${model.table} t ON ${on.join(' AND ')}`;
      this.#match = from.map((name, i) => `l.${name} = k.c${i}`);
    } else {
      this.#keyColumns = by.fields.map((field) => columnOf(model, field));
      this.#from = `${model.table} t`;
      this.#match = this.#keyColumns.map(({ name }, i) => `t.${name} = k.c${i}`);
    }
  }

  select({ where, sort = [] }: Selection): Query {
    const parameters = new Parameters();
    const order = orderClause(sort);
    return this.#query(`all ${order}`, this.#filters(where, parameters), parameters, (from) => {
      return `(${this.#selectList()} ${from([])}) t${order && ` ORDER BY ${order}`}`;
    });
  }

  range({ where, sort = [] }: Selection, range: Range): Query {
    const parameters = new Parameters();
    const filters = this.#filters(where, parameters);
    const stretches = stretchesOf(sort, range, parameters);
    const order = `ORDER BY ${orderClause(range.backward ? reversed(sort) : sort)}`;
    // A literal limit lets PostgreSQL keep one plan for the statement.
    const cut = `${order} LIMIT ${range.limit}`;
    return this.#query(`${cut} ${stretches.join(';')}`, filters, parameters, (from) => {
      const parts = stretches.map((stretch) => `(${this.#selectList()} ${from(stretch)} ${cut})`);
      const all = parts.join(' UNION ALL ');
      return `${parts.length > 1 ? `(SELECT * FROM (${all}) t ${cut})` : all} t ${order}`;
    });
  }

  count(where: Selection['where']): Query {
    const parameters = new Parameters();
    const clauses = this.#filters(where, parameters);
    const query = this.#query(
      'count',
      clauses,
      parameters,
      (from) => `(SELECT count(*) ${from([])}) t`,
    );
    return { ...query, isFilled: (rows) => rows.some((row) => row.textAt(1) !== '0') };
  }

  /** Taken from the text, which keeps the microseconds that a Date would lose. */
  position(raw: RawRow, sort: readonly Sort[]): Position {
    return sort.map(({ column }) => raw.textAt(this.reader.columns.indexOf(column) + 1));
  }

  #selectList(): string {
    return `SELECT ${this.reader.columns.map(reference).join()}`;
  }

  #filters(where: Selection['where'], parameters: Parameters): string[] {
    const { model } = this;
    const link = this.#linkModel;
    return [
      ...(link ? filterClauses(link, standingFilter(link), parameters, 'l') : []),
      ...filterClauses(model, standingFilter(model), parameters),
      ...filterClauses(model, where ?? {}, parameters),
    ];
  }

  /** `lateral` writes the subquery that runs for each key `k`. It is called once for each form. */
  #query(
    kind: string,
    filters: string[],
    { values }: Parameters,
    lateral: (from: (more: readonly string[]) => string) => string,
  ): Query {
    const signature = `${kind} ${filters.join()}`;
    let form = this.#forms.get(signature);
    if (!form) {
      const from = (more: readonly string[]): string => {
        const clauses = [...this.#match, ...filters, ...more];
        return `FROM ${this.#from}${clauses.length > 0 ? ` WHERE ${clauses.join(' AND ')}` : ''}`;
      };
      form = formOf(this.#keyColumns, values.length, lateral(from));
      this.#forms.set(signature, form);
    }
    return { name: `${form.id} ${JSON.stringify(values)}`, form, values };
  }
}

/**
 * Rows carry their key's number, so PostgreSQL alone decides what equals a key, as it does for
 * Prisma: a UUID in capitals, `citext`, `1.0` and `1.00`. The keys follow the other values.
 */
function formOf(keyColumns: readonly Column[], otherValues: number, lateral: string): Form {
  const keys = keyColumns.map(({ type }, i) => `$${otherValues + i + 1}::${type}`);
  const names = [...keyColumns.map((_, i) => `c${i}`), 'i'].join();
  const over = (table: string): string =>
    `SELECT k.i, t.* FROM ${table} k(${names}), LATERAL ${lateral}`;
  return {
    id: ++forms,
    forOneKey: over(`(VALUES (${[...keys, 1].join()}))`),
    forKeys: over(`unnest(${keys.map((key) => `${key}[]`).join()}) WITH ORDINALITY`),
  };
}

/** The query for a batch of keys. */
export function statementOf(
  { form, values }: Query,
  keys: readonly (readonly string[])[],
): TextStatement {
  const [first = []] = keys;
  if (keys.length === 1) return { text: form.forOneKey, values: [...values, ...first] };
  const columns = first.map((_, column) => keys.map((key) => key[column] as string));
  return { text: form.forKeys, values: [...values, ...columns] };
}
