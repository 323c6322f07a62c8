import type { UnitOfWork } from '../database/unit-of-work.js';
import { RowhouseError } from '../errors.js';
import { Batches } from './batches.js';
import { sortOf, type Conditions } from './clauses.js';
import { columnOf, primaryKeyOf, type Column, type Relation } from './model.js';
import { pageOf, type Page, type Range, type RelayPageRequest } from './page.js';
import { remembering } from './remembering.js';
import { RowReader, type Compute, type RawRow, type Row } from './row-reader.js';
import type { ServedModel } from './served-model.js';
import { Source, type Query } from './source.js';
import { encode } from './values.js';

type Make = (batches: Batches) => unknown;

interface Options {
  where?: Conditions | undefined;
  orderBy?: Conditions | undefined;
}

type PageOptions = RelayPageRequest & Options;

/** A null key is that of a parent to which nothing can be related. */
type Loader<Given, Value> = (
  batches: Batches,
  key: string[] | null,
  given: Given,
) => Promise<Value>;

/** Prepares the SQL of a schema once. The function returned gives a unit of work its loaders. */
export function compileLoaders(
  models: readonly ServedModel[],
): (work: UnitOfWork, compute: Compute) => object {
  const make = lazyObject(
    models.map((model) => {
      const table = new Source(model, { fields: [] });
      const count = counter(table);
      const page = pager(table, count);
      const members: [string, Make][] = [
        ['$page', (batches) => rejecting((options: PageOptions) => page(batches, [], options))],
        ['$count', (batches) => rejecting((options?: Options) => count(batches, [], options))],
        ...model.keys.map((key): [string, Make] => [key.loader, keyLoader(model, key.fields)]),
        ...model.columns
          .filter((column) => column.lazy)
          .map((column): [string, Make] => [column.field, columnLoader(model, column)]),
        ...model.relations.map((relation): [string, Make] => [
          relation.name,
          relationLoader(model, relation, models),
        ]),
      ];
      return [model.property, lazyObject(members)];
    }),
  );
  return (work, compute) => make(new Batches(work, compute));
}

/** Members are made on first use, so an operation pays only for the loaders that it touches. */
function lazyObject(members: [string, Make][]): (batches: Batches) => object {
  class Members {
    readonly #batches: Batches;
    readonly #made: unknown[] = [];

    constructor(batches: Batches) {
      this.#batches = batches;
    }

    static {
      members.forEach(([name, make], index) => {
        Object.defineProperty(Members.prototype, name, {
          get(this: Members) {
            return (this.#made[index] ??= make(this.#batches));
          },
        });
      });
    }
  }
  return (batches) => new Members(batches);
}

function keyLoader(model: ServedModel, fields: string[]): Make {
  const one = finder(new Source(model, { fields }));
  const columns = fields.map((field) => columnOf(model, field));
  const keyOf = (key: unknown): string[] =>
    columns.map((column) => encode(column, fields.length > 1 ? (key as Row)[column.field] : key));
  return (batches) => ({ load: rejecting((key: unknown) => one(batches, keyOf(key))) });
}

function columnLoader(model: ServedModel, column: Column): Make {
  const fields = primaryKeyOf(model) ?? [];
  const one = finder(new Source(model, { fields }, new RowReader(model, column.field)));
  const keyOf = keyReader(model, fields);
  return (batches) => ({
    async load(parent: Row) {
      const key = keyOf(parent);
      const row = key && (await one(batches, key));
      if (!row) throw new RowhouseError('NOT_FOUND', `This ${model.name} no longer exists.`);
      return row[column.field];
    },
  });
}

function relationLoader(
  model: ServedModel,
  relation: Relation,
  models: readonly ServedModel[],
): Make {
  const { from, to, link } = relation;
  const other = models.find(({ name }) => name === relation.model) as ServedModel;
  const linkModel = link && models.find(({ table }) => table === link.table);
  const keys = from.map((field) => columnOf(model, field));
  const source = new Source(other, link ? { link, linkModel, keys, to } : { fields: to });
  const keyOf = keyReader(model, from);
  if (!relation.list) {
    const one = finder(source);
    return (batches) => ({
      load: rejecting((parent: Row) => {
        const key = keyOf(parent);
        return key ? one(batches, key) : Promise.resolve(null);
      }),
    });
  }
  const all = lister(source);
  const count = counter(source);
  const page = pager(source, count);
  return (batches) => ({
    load: rejecting((parent: Row, options?: Options) => all(batches, keyOf(parent), options)),
    page: rejecting((parent: Row, options: PageOptions) => page(batches, keyOf(parent), options)),
    count: rejecting((parent: Row, options?: Options) => count(batches, keyOf(parent), options)),
  });
}

/** Null where a field is null: nothing can be related to such a row. */
function keyReader(model: ServedModel, fields: string[]): (row: Row) => string[] | null {
  const columns = fields.map((field) => columnOf(model, field));
  const replaced = model.computed.find(({ name }) => fields.includes(name));
  return (row) => {
    if (replaced) {
      const key = `${model.name}.${replaced.name}`;
      throw new TypeError(`A result extension replaces ${key}, so loaders cannot follow it.`);
    }
    if (columns.some(({ field }) => row[field] === null)) return null;
    return columns.map((column) => {
      const value = row[column.field];
      if (value !== undefined) return encode(column, value);
      throw new TypeError(`Expected a ${model.name} with "${column.field}", but it has none.`);
    });
  };
}

/** Named by its SQL, so that `post.author` and `user.byId` share one batch and one cache. */
function finder(source: Source): (batches: Batches, key: string[]) => Promise<Row | null> {
  const named = (plain: Query): Query => ({
    ...plain,
    name: `${source.reader.name} ${plain.form.forOneKey}`,
  });
  const first = ([raw]: RawRow[], compute: Compute): Row | null =>
    raw ? source.reader.read(raw, compute) : null;
  let query: Query | undefined;
  return (batches, key) => batches.load((query ??= named(source.select({}))), key, first);
}

function lister(source: Source): Loader<Options | undefined, Row[]> {
  const decodeAll = (rows: RawRow[], compute: Compute): Row[] =>
    rows.map((raw) => source.reader.read(raw, compute));
  const queryOf = remembering(({ where, orderBy = {} }: Options) =>
    source.select({ where, sort: sortOf(source.model, orderBy) }),
  );
  return (batches, key, { where, orderBy } = {}) =>
    key ? batches.load(queryOf({ where, orderBy }), key, decodeAll) : Promise.resolve([]);
}

function pager(source: Source, count: Loader<Options, number>): Loader<PageOptions, Page<Row>> {
  const { model, reader } = source;
  const orderOf = remembering((orderBy: Conditions) => {
    if (!primaryKeyOf(model)) {
      throw new TypeError(`${model.name} has no key for a cursor. Use ctx.prisma for its pages.`);
    }
    const sort = sortOf(model, orderBy);
    const order = sort.map(({ column, descending }) => (descending ? '-' : '') + column.field);
    return { sort, list: `${model.name} ${order.join()}` };
  });
  const queryOf = remembering(({ where, orderBy = {}, range }: Options & { range: Range }) =>
    source.range({ where, sort: orderOf(orderBy).sort }, range),
  );
  return (batches, key, options) => {
    const { where, orderBy = {} } = options;
    const { sort, list } = orderOf(orderBy);
    return pageOf<RawRow, Row>(
      options,
      {
        list,
        readRange(range) {
          const query = queryOf({ where, orderBy, range });
          return key ? batches.load(query, key, (rows) => rows) : Promise.resolve([]);
        },
        position: (raw) => source.position(raw, sort),
        count: rejecting(() => count(batches, key, options)),
      },
      (raw) => reader.read(raw, batches.compute),
    );
  };
}

function counter(source: Source): Loader<Options | undefined, number> {
  const queryOf = remembering((where: Conditions | undefined) => source.count(where));
  return (batches, key, { where } = {}) => {
    const query = queryOf(where);
    return key ? batches.load(query, key, ([raw]) => Number(raw?.textAt(1))) : Promise.resolve(0);
  };
}

/** A bad key rejects its own load. Cheaper than `async`, which matters once for every row. */
function rejecting<Args extends unknown[], Value>(
  load: (...args: Args) => Promise<Value>,
): (...args: Args) => Promise<Value> {
  return (...args) => {
    try {
      return load(...args);
    } catch (error) {
      return Promise.reject(error instanceof Error ? error : new Error(String(error)));
    }
  };
}
