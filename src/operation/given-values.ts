import type { Column, Model } from '../loaders/model.js';
import type { FailedCall } from '../prisma/calls.js';

/** A value for a column, somewhere in the arguments of a Prisma call. */
export interface Given {
  model: Model;
  column: Column;
  value: unknown;
  /** To be stored, to be computed with as by `increment`, or to be looked for. */
  use: 'write' | 'arithmetic' | 'filter';
}

type Use = Given['use'];

/** Arguments that hold further arguments, and not fields. */
const NESTED = /^(createMany|updateMany|upsert|connectOrCreate)$/;
const WRITES = /^(data|create|update)$/;
const FILTERS = /^(where|cursor|connect|disconnect|set|delete(Many)?|some|every|none|is(Not)?)$/;
const ARITHMETIC = /^(increment|decrement|multiply|divide)$/;

/** All of them, through nested writes and filters, with a list as its items. */
export function givenValues(models: readonly Model[], call: FailedCall | undefined): Given[] {
  const named = (name?: string): Model | undefined => models.find((model) => model.name === name);

  function inArguments(model: Model | undefined, args: unknown): Given[] {
    if (!model) return [];
    return entriesOf(args).flatMap(([key, value]) => {
      if (NESTED.test(key) || (key === 'update' && isWrapped(model, value))) {
        return inArguments(model, value);
      }
      if (WRITES.test(key)) return inFields(model, value, 'write');
      return FILTERS.test(key) ? inFields(model, value, 'filter') : [];
    });
  }

  function inFields(model: Model, fields: unknown, use: Use): Given[] {
    return entriesOf(fields).flatMap(([key, value]) => {
      const column = model.columns.find(({ field }) => field === key);
      if (column) return inValue({ model, column, value, use });
      const other = named(model.relations.find(({ name }) => name === key)?.model);
      // AND, OR, NOT, or a compound key.
      if (!other) return inFields(model, value, use);
      const isBare = use === 'filter' && !entriesOf(value).some(([name]) => FILTERS.test(name));
      return isBare ? inFields(other, value, use) : inArguments(other, value);
    });
  }

  return inArguments(named(call?.model), call?.args);
}

function inValue(given: Given): Given[] {
  const { column, value, use } = given;
  if (column.scalar === 'Json') return [given];
  if (Array.isArray(value)) return value.flatMap((item) => inValue({ ...given, value: item }));
  if (!isPlain(value)) return [given];
  return entriesOf(value).flatMap(([key, inner]) =>
    key === 'mode'
      ? []
      : inValue({ ...given, value: inner, use: ARITHMETIC.test(key) ? 'arithmetic' : use }),
  );
}

/** A nested `update` is either `{ where, data }` or the data itself. */
function isWrapped(model: Model, update: unknown): boolean {
  const isField = (key: string): boolean => model.columns.some(({ field }) => field === key);
  return entriesOf(update).some(([key]) => /^(data|where)$/.test(key) && !isField(key));
}

/** Of an object, or of each in a list. */
function entriesOf(value: unknown): [string, unknown][] {
  if (Array.isArray(value)) return value.flatMap(entriesOf);
  return isPlain(value) ? Object.entries(value) : [];
}

/** An instance of an input class is, and a Date, a Decimal or bytes are not. */
function isPlain(value: unknown): value is object {
  return Object.prototype.toString.call(value) === '[object Object]';
}
