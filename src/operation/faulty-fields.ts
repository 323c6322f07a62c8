import { Decimal } from '@prisma/client/runtime/client';
import { z } from 'zod';
import { refusalOf, type Refusal } from '../database/client-faults.js';
import {
  constrainedColumns,
  isStillInUse,
  namesIn,
  sizedColumns,
} from '../database/constraints.js';
import type { Target } from '../database/servers.js';
import type { FieldError } from '../errors.js';
import { toJson } from '../json.js';
import type { Model } from '../loaders/model.js';
import { isValid } from '../loaders/values.js';
import { failedCall } from '../prisma/calls.js';
import { LIMITS } from '../settings/limits.js';
import { givenValues, type Given } from './given-values.js';

const VIOLATIONS: Record<string, string | undefined> = {
  23505: 'is in use already',
  '23P01': 'conflicts with another record',
  23503: 'refers to a record that does not exist',
  23001: 'is still in use',
  23514: 'is not allowed',
  54000: 'is too long',
};

const EXPECTED_TYPE = /^Invalid value for argument .* Expected (.+)\.$/m;
/** As Prisma wants it: with seconds and a time zone. */
const dateTime = z.iso.datetime({ offset: true }).regex(/T\d\d:\d\d:/);

/**
 * The fields of the models, by their names in the Prisma schema, whose values a database or Prisma
 * has refused. No message repeats a value: it may be another user's.
 */
export async function faultyFields(
  error: Error,
  models: readonly Model[],
  target: () => Promise<Target>,
): Promise<FieldError[]> {
  const refusal = refusalOf(error);
  const code = refusal?.code ?? '';
  const violation = VIOLATIONS[code];
  if (refusal && violation) {
    const message = isStillInUse(refusal) ? 'is still in use' : violation;
    const places = await constrainedColumns(await target(), refusal);
    const fields = places.flatMap(({ table, column }) => {
      const { columns = [] } = models.find((model) => model.table === table) ?? {};
      return columns.find(({ name }) => name === column)?.field ?? [];
    });
    return [...new Set(fields)].map((field) => ({
      field,
      message: together(message, field, fields),
    }));
  }

  const given = givenValues(models, failedCall(error));
  if (given.length === 0) return [];
  if (code === '23502' || error.name === 'PrismaClientValidationError') {
    const expected = !refusal && EXPECTED_TYPE.exec(error.message)?.[1];
    if (expected) return collect(given, (each) => unparsable(each, expected));
    return collect(given, (each) => isRefusedNull(each, refusal) && 'must not be null');
  }
  if (code === '22021' || code === '22P05') {
    return collect(given, (each) => hasNul(each) && 'must not contain the character U+0000');
  }
  if (code === '22P02') return collect(given, malformed);
  if (code !== '22001' && code !== '22003') return [];

  const sized = await sizedColumns(await target(), [
    ...new Set(given.map(({ model }) => model.table)),
  ]);
  const typeOf = ({ model, column }: Given): string =>
    sized.find((each) => each.table === model.table && each.column === column.name)?.type ?? '';
  const check = code === '22001' ? tooLong : outOfRange;
  const found = collect(given, (each) => check(each, typeOf(each)));
  if (found.length > 0 || code === '22001') return found;
  // Which of several sums has overflowed cannot be told.
  const sums = collect(given, ({ use }) => use === 'arithmetic' && 'is out of range');
  return sums.length === 1 ? sums : [];
}

function together(message: string, field: string, fields: string[]): string {
  const others = [...new Set(fields)].filter((other) => other !== field);
  return others.length > 0 ? `${message}, together with ${others.join(' and ')}` : message;
}

/** Each field once, however many rows have the same mistake. */
function collect(given: Given[], check: (each: Given) => string | false): FieldError[] {
  const found = new Map<string, FieldError>();
  for (const each of given) {
    const [{ field }, message] = [each.column, check(each)];
    if (message) found.set(`${field} ${message}`, { field, message });
  }
  return [...found.values()].slice(0, LIMITS.errors);
}

/** A null that nobody sent is the server's own mistake. */
function isRefusedNull({ column, value, use }: Given, refusal: Refusal | undefined): boolean {
  if (value !== null) return false;
  if (!refusal) return !column.nullable && column.scalar !== 'Json';
  return use === 'write' && namesIn(refusal).includes(column.name.slice(1, -1));
}

function hasNul({ column, value }: Given): boolean {
  if (column.scalar === 'Json') return /(?<!\\)(\\\\)*\\u0000/.test(toJson(value ?? null));
  return typeof value === 'string' && value.includes('\0');
}

function malformed({ column, value }: Given): string | false {
  const isChecked = /^(uuid|inet|varbit)$/.test(column.type) && typeof value === 'string';
  return isChecked && !isValid(column, value) && `is not a valid ${column.type}`;
}

/** Prisma says what it has expected, but names only the nearest key, which may be `set` or `in`. */
function unparsable({ column, value }: Given, expected: string): string | false {
  if (value == null) return false;
  switch (column.scalar) {
    case 'Decimal':
      return expected === 'decimal String' && !isValid(column, value) && 'is not a valid number';
    case 'BigInt': {
      const whole = typeof value === 'string' && /^[+-]?\d+$/.test(value) ? BigInt(value) : value;
      const isRefused = expected === 'big integer String' && !isValid(column, whole);
      return isRefused && 'is not a valid integer';
    }
    case 'DateTime': {
      const isDate = isValid(column, value) || dateTime.safeParse(value).success;
      return expected === 'ISO-8601 DateTime' && !isDate && 'is not a valid date and time';
    }
    default:
      return column.scalar === 'Enum' && !isValid(column, value) && 'is not one of its values';
  }
}

/** PostgreSQL counts code points, and cuts off spaces at the end. */
function tooLong({ value, use }: Given, type: string): string | false {
  const max = Number(/^(?:character|bit)[ a-z]*\((\d+)\)/.exec(type)?.[1] ?? Infinity);
  if (use !== 'write' || typeof value !== 'string' || value.length <= max) return false;
  const isOver = [...value].slice(max).some((character) => character !== ' ');
  return isOver && `must have at most ${max} characters`;
}

function outOfRange({ column, value, use }: Given, type: string): string | false {
  const [, precision, scale] = /^numeric\((\d+),(-?\d+)\)/.exec(type) ?? [];
  if (precision && use === 'write' && value != null) {
    const limit = Decimal.pow(10, Number(precision) - Number(scale));
    const rounded = new Decimal(value as Decimal).toNearest(Decimal.pow(10, -Number(scale)));
    return (
      rounded.abs().gte(limit) && `must be above -${limit.toFixed()} and below ${limit.toFixed()}`
    );
  }
  if (typeof value !== 'number' && typeof value !== 'bigint') return false;
  // Prisma drops the fraction of a number for an integer.
  const sent = typeof value === 'number' && column.scalar === 'Int' ? Math.trunc(value) : value;
  return !isValid(column, sent) && 'is out of range';
}
