import type { Value } from '../database/messages.js';
import { columnOf, primaryKeyOf, type Column, type Model } from './model.js';
import { encode } from './values.js';

export type Conditions = Readonly<Record<string, unknown>>;

export interface Sort {
  column: Column;
  descending: boolean;
}

const OPERATORS = new Map([
  ['not', '<>'],
  ['lt', '<'],
  ['lte', '<='],
  ['gt', '>'],
  ['gte', '>='],
]);

/** Collects a statement's values, and gives the placeholder of each. */
export class Parameters {
  readonly values: Value[] = [];

  add(value: Value, type: string): string {
    return `$${this.values.push(value)}::${type}`;
  }
}

/** The column of the table `t`. The text of `money` depends on the locale, so it is read as a number. */
export function reference({ name, type, list }: Column): string {
  return type === 'money' ? `t.${name}::numeric${list ? '[]' : ''}` : `t.${name}`;
}

export function filterClauses(
  model: Model,
  where: Conditions,
  parameters: Parameters,
  alias = 't',
): string[] {
  const clauses: string[] = [];
  for (const [field, condition] of Object.entries(where)) {
    if (condition === undefined) continue;
    const column = comparable(model, field);
    const name = `${alias}.${column.name}`;
    const compare = (operator: string, value: unknown): string =>
      `${name} ${operator} ${parameters.add(encode(column, value), column.type)}`;

    if (!isComparison(condition)) {
      clauses.push(condition === null ? `${name} IS NULL` : compare('=', condition));
      continue;
    }
    for (const [test, value] of Object.entries(condition)) {
      const operator = OPERATORS.get(test);
      if (value === undefined) continue;
      if (test === 'in' && Array.isArray(value)) {
        const texts = value.map((item) => encode(column, item));
        clauses.push(`${name} = ANY(${parameters.add(texts, `${column.type}[]`)})`);
      } else if (test === 'not' && value === null) clauses.push(`${name} IS NOT NULL`);
      else if (operator) clauses.push(compare(operator, value));
      else throw new TypeError(`Loaders have no filter "${test}". Use ctx.prisma for it.`);
    }
  }
  return clauses;
}

/** Completes the order with the primary key unless it is unique already, so that no two rows tie. */
export function sortOf(
  model: Model & { omitted: ReadonlySet<string> },
  orderBy: Conditions,
): Sort[] {
  const sort: Sort[] = [];
  for (const [field, direction] of Object.entries(orderBy)) {
    if (direction === undefined) continue;
    const column = comparable(model, field);
    if (column.lazy || model.omitted.has(field)) {
      const why = column.lazy ? 'lazy' : 'omitted';
      throw new TypeError(`${model.name}.${field} is ${why}, and cannot be sorted by.`);
    }
    if (direction !== 'asc' && direction !== 'desc') {
      const given = JSON.stringify(direction);
      throw new TypeError(`Expected "asc" or "desc" for ${model.name}.${field}, but got ${given}.`);
    }
    sort.push({ column, descending: direction === 'desc' });
  }
  const sorted = (field: string): boolean =>
    sort.some(({ column }) => column.field === field && !column.nullable);
  if (model.keys.some(({ fields }) => fields.every(sorted))) return sort;

  const descending = sort.at(-1)?.descending ?? false;
  const rest = primaryKeyOf(model)?.filter((field) => !sorted(field)) ?? [];
  return [...sort, ...rest.map((field) => ({ column: columnOf(model, field), descending }))];
}

export function orderClause(sort: readonly Sort[]): string {
  return sort
    .map(({ column, descending }) => `t.${column.name}${descending ? ' DESC' : ''}`)
    .join();
}

function comparable(model: Model, field: string): Column {
  const column = columnOf(model, field);
  if (column.list || column.scalar === 'Json' || column.type === 'xml') {
    throw new TypeError(`Loaders cannot compare ${model.name}.${field}. Use ctx.prisma for it.`);
  }
  return column;
}

function isComparison(value: unknown): value is Conditions {
  return Object.prototype.toString.call(value) === '[object Object]';
}
