import { isIP } from 'node:net';
import { Decimal } from '@prisma/client/runtime/client';
import { parse as parseArray } from 'postgres-array';
import type { WireRow } from '../database/wire-row.js';
import { badInput } from '../errors.js';
import type { Column } from './model.js';

/** Reads a row's next value, as Prisma would return it. */
export function decoderOf(column: Column): (row: WireRow) => unknown {
  const decode = scalarDecoder(column);
  if (column.list) return (row) => (row.next() ? parseArray(row.text(), decode) : []);
  if (column.scalar === 'Int') return (row) => (row.next() ? row.number() : null);
  if (column.scalar === 'DateTime' && column.type.startsWith('timestamp')) {
    return (row) => (row.next() ? (usualTimestamp(row) ?? decode(row.text())) : null);
  }
  return (row) => (row.next() ? decode(row.text()) : null);
}

function scalarDecoder({ scalar, type, values = {} }: Column): (text: string) => unknown {
  switch (scalar) {
    case 'String':
      return (text) => text;
    case 'Int':
    case 'Float':
      return Number;
    case 'BigInt':
      return BigInt;
    case 'Boolean':
      return (text) => text === 't';
    case 'Decimal':
      return (text) => new Decimal(text);
    case 'Json':
      return (text): unknown => JSON.parse(text);
    case 'Bytes':
      return (text) => new Uint8Array(Buffer.from(text.slice(2), 'hex'));
    case 'Enum': {
      const names = new Map(Object.entries(values).map(([name, stored]) => [stored, name]));
      return (text) => names.get(text) ?? text;
    }
    case 'DateTime':
      return dateDecoder(type);
  }
}

/** The transaction's time zone is UTC. Like Prisma, this drops the offset of a `timetz`. */
function dateDecoder(type: string): (text: string) => Date {
  const zone = /[+-]\d\d(:\d\d)*$/;
  if (type === 'date') return (text) => new Date(text);
  // Infinity and its like give an invalid Date.
  if (type.startsWith('timestamp')) {
    return (text) => new Date(`${text.replace(' ', 'T').replace('+00', '')}Z`);
  }
  return (text) => new Date(`1970-01-01T${text.replace(zone, '')}Z`);
}

/**
 * "2026-12-21 09:30:00.25+00", in a year from 100 to 9999. Parsing that as a Date would be most of the
 * cost of a typical row.
 */
function usualTimestamp(row: WireRow): Date | undefined {
  const year = row.digits(0, 4);
  const isBeforeChrist = row.bytes[row.end - 1] === 'C'.charCodeAt(0);
  const isUsual = year >= 100 && row.digits(4, 5) < 0 && row.digits(17, 19) >= 0;
  if (!isUsual || isBeforeChrist) return undefined;
  let ms = 0;
  if (row.bytes[row.start + 19] === '.'.charCodeAt(0)) {
    for (let at = 20, unit = 100; unit >= 1 && row.digits(at, at + 1) >= 0; at++, unit /= 10) {
      ms += row.digits(at, at + 1) * unit;
    }
  }
  const day = Date.UTC(year, row.digits(5, 7) - 1, row.digits(8, 10));
  const seconds = row.digits(11, 13) * 3600 + row.digits(14, 16) * 60 + row.digits(17, 19);
  return new Date(day + seconds * 1000 + ms);
}

/**
 * A value as a parameter's text. It is checked here because one value that PostgreSQL rejects
 * would fail the whole batch, and the transaction with it.
 */
export function encode(column: Column, value: unknown): string {
  const text = textOf(column, value);
  if (text !== undefined) return text;
  const expected = column.scalar === 'Enum' ? 'value of its enum' : column.type;
  throw badInput({ field: column.field, message: `is not a valid ${expected}` });
}

export function isValid(column: Column, value: unknown): boolean {
  return textOf(column, value) !== undefined;
}

/** Numbers where they are exact, since a number is slow to compare with a bigint. */
const INTEGER_RANGES: Record<string, readonly [number | bigint, number | bigint] | undefined> = {
  int2: [-(2 ** 15), 2 ** 15 - 1],
  int4: [-(2 ** 31), 2 ** 31 - 1],
  int8: [-(2n ** 63n), 2n ** 63n - 1n],
  oid: [0, 2 ** 32 - 1],
};

function textOf({ scalar, type, values = {} }: Column, value: unknown): string | undefined {
  switch (scalar) {
    case 'String':
      return typeof value === 'string' && isValidText(type, value) ? value : undefined;
    case 'Int':
    case 'BigInt': {
      const [min, max] = INTEGER_RANGES[type] ?? [0, 0];
      const whole = typeof value === 'bigint' || (typeof value === 'number' && value % 1 === 0);
      return whole && value >= min && value <= max ? String(value) : undefined;
    }
    case 'Float':
      return typeof value === 'number' && fitsFloat(type, value) ? String(value) : undefined;
    case 'Decimal':
      return fitsDecimal(type, String(value)) ? String(value) : undefined;
    case 'Boolean':
      return typeof value === 'boolean' ? String(value) : undefined;
    case 'Bytes':
      return ArrayBuffer.isView(value)
        ? `\\x${Buffer.from(value as Uint8Array).toString('hex')}`
        : undefined;
    case 'Enum':
      return typeof value === 'string' && Object.hasOwn(values, value) ? values[value] : undefined;
    case 'DateTime':
      return value instanceof Date ? dateText(type, value) : undefined;
    case 'Json':
      return undefined;
  }
}

function isValidText(type: string, text: string): boolean {
  if (type === 'uuid') return /^[\da-f]{8}(-?[\da-f]{4}){3}-?[\da-f]{12}$/i.test(text);
  if (type === 'varbit') return /^[01]*$/.test(text);
  if (type !== 'inet') return isStorable(text);
  const [, address = '', bits = '0'] = /^([^/%]*)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  return isIP(address) > 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

/** PostgreSQL has no NUL in text, and UTF-8 has no half of a surrogate pair. */
export function isStorable(text: string): boolean {
  return !/[\0\p{Surrogate}]/u.test(text);
}

/** Prisma would store the year 10000, and fail to read it. */
export function isStorableDate(date: Date): boolean {
  const year = date.getUTCFullYear();
  return year >= 1 && year <= 9999;
}

function fitsDecimal(type: string, text: string): boolean {
  if (type === 'money') return /^-?\d{1,16}(\.\d+)?$/.test(text);
  return text.length < 4000 && /^-?\d+(\.\d+)?(e[+-]?\d{1,4})?$/.test(text);
}

function fitsFloat(type: string, value: number): boolean {
  const stored = type === 'float4' ? Math.fround(value) : value;
  return Number.isFinite(stored) && (stored !== 0 || value === 0);
}

function dateText(type: string, date: Date): string | undefined {
  if (!isStorableDate(date)) return undefined;
  const iso = date.toISOString();
  if (type === 'date') return iso.slice(0, 10);
  return type === 'time' || type === 'timetz' ? iso.slice(11, -1) : iso;
}
