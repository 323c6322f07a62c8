// From the text that PostgreSQL writes for a value to what is printed.
import pg from 'pg';
import { parse as parseArray } from 'postgres-array';

type Nested = string | null | Nested[];

const { builtins: TYPES } = pg.types;
const SMALL_NUMBERS: number[] = [TYPES.INT2, TYPES.INT4, TYPES.OID, TYPES.FLOAT4, TYPES.FLOAT8];
const NUMBERS: number[] = [...SMALL_NUMBERS, TYPES.INT8, TYPES.NUMERIC];
const JSONS: number[] = [TYPES.JSON, TYPES.JSONB];
const TIMESTAMPS: number[] = [TYPES.TIMESTAMP, TYPES.TIMESTAMPTZ];
const BOOLEAN: number = TYPES.BOOL;
/** By the type of an array, that of its items. */
const ITEM_TYPES: Partial<Record<number, number>> = {
  199: TYPES.JSON,
  1000: TYPES.BOOL,
  1001: TYPES.BYTEA,
  1003: TYPES.TEXT,
  1005: TYPES.INT2,
  1007: TYPES.INT4,
  1009: TYPES.TEXT,
  1014: TYPES.BPCHAR,
  1015: TYPES.VARCHAR,
  1016: TYPES.INT8,
  1021: TYPES.FLOAT4,
  1022: TYPES.FLOAT8,
  1115: TYPES.TIMESTAMP,
  1182: TYPES.DATE,
  1185: TYPES.TIMESTAMPTZ,
  1231: TYPES.NUMERIC,
  2951: TYPES.UUID,
  3807: TYPES.JSONB,
};

/** What a terminal would obey: controls, line separators, and changes of the writing direction. */
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202A-\u202E\u2066-\u2069]/gu;
const SHORT: Partial<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (character) =>
      SHORT[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function isNumber(text: string, type: number): boolean {
  return NUMBERS.includes(type) && /^-?\d/.test(text);
}

/** For a table or CSV. */
export function plainOf(text: string, type: number): string {
  return type === BOOLEAN ? String(text === 't') : text;
}

/** JSON's text. A number that its reader might round is a string, except within a JSON value. */
export function jsonOf(value: Nested, type: number): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return `[${value.map((item) => jsonOf(item, type)).join()}]`;
  const itemType = ITEM_TYPES[type];
  if (itemType) return jsonOf(parseArray(value), itemType);
  if (type === BOOLEAN) return plainOf(value, type);
  if (SMALL_NUMBERS.includes(type) && isNumber(value, type)) return value;
  // Within a string of valid JSON these three are escaped, so they can only be layout.
  if (JSONS.includes(type)) return printable(value.replace(/[\n\r\t]/g, ' '));
  const isTimestamp = TIMESTAMPS.includes(type);
  return jsonString(isTimestamp ? value.replace(' ', 'T').replace(/\+00$/, 'Z') : value);
}

export function jsonString(text: string): string {
  return printable(JSON.stringify(text));
}

/** A repeated name gets a number that no other column has: `id`, `id_2`. */
export function distinct(names: readonly string[]): string[] {
  const taken = new Set(names);
  return names.map((name, index) => {
    if (names.indexOf(name) === index) return name;
    let number = 2;
    while (taken.has(`${name}_${number}`)) number++;
    taken.add(`${name}_${number}`);
    return `${name}_${number}`;
  });
}
