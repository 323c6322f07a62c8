import type { WireRow } from '../database/wire-row.js';
import { primaryKeyOf, type Column } from './model.js';
import type { ComputedField, ServedModel } from './served-model.js';
import { decoderOf } from './values.js';

export type Row = Record<string, unknown>;

/** A row as PostgreSQL sends it: the number of its key in the batch, then its columns. */
export type RawRow = WireRow;

/** Runs a result extension. Each operation has its own, since one may hold on to its client. */
export type Compute = (model: string, field: string, row: Row) => unknown;

/** Which columns of a model a loader selects, and how they become the row that Prisma would give. */
export class RowReader {
  /** Readers of one name give the same rows. */
  readonly name: string;
  readonly columns: readonly Column[];
  readonly #decode: (raw: RawRow) => Row;
  readonly #computed: readonly ComputedField[];
  /** Selected for a cursor or a computed field alone. */
  readonly #hidden: string[];

  /** Without `only`, a row has all fields that are neither lazy nor omitted. */
  constructor(
    private readonly model: ServedModel,
    only?: string,
  ) {
    this.name = only ? `${model.name}.${only}` : model.name;
    const isLazy = (name: string): boolean =>
      model.columns.some(({ field, lazy }) => lazy && field === name);
    const shows = (field: string): boolean =>
      only ? field === only : !isLazy(field) && !model.omitted.has(field);
    const computed = model.computed.filter(({ name }) => name === only || !model.omitted.has(name));
    const fields = model.columns.map(({ field }) => field);
    // Once a field replaces a column, Prisma can lose track of what the other fields need.
    const unsure =
      computed.some(({ name }) => shows(name)) &&
      computed.some(({ name }) => fields.includes(name));
    const needed = new Set([
      ...(only ? [] : (primaryKeyOf(model) ?? [])),
      ...computed.flatMap(({ name, needs }) => (unsure || shows(name) ? needs : [])),
      ...(unsure ? fields.filter((field) => !model.omitted.has(field)) : []),
    ]);
    this.columns = model.columns.filter(({ field }) => shows(field) || needed.has(field));
    this.#decode = rowDecoder(this.columns);
    const selected = new Set(this.columns.map(({ field }) => field));
    this.#computed = computed.filter(({ needs }) => needs.every((field) => selected.has(field)));
    this.#hidden = [...selected, ...this.#computed.map(({ name }) => name)].filter(
      (field) => !shows(field),
    );
  }

  read(raw: RawRow, compute: Compute): Row {
    toKeyNumber(raw);
    const row = this.#decode(raw);
    return this.#computed.length + this.#hidden.length > 0 ? this.#finish(row, compute) : row;
  }

  /** As in Prisma, a field is computed when it is first read, and sees the computed ones before it. */
  #finish(stored: Row, compute: Compute): Row {
    const { property } = this.model;
    const members = Object.getOwnPropertyDescriptors(stored);
    for (const { name } of this.#computed) {
      const before = { ...members };
      let made: { value: unknown } | undefined;
      members[name] = {
        enumerable: true,
        configurable: true,
        get: () => (made ??= { value: compute(property, name, rowOf(before)) }).value,
        set: (value: unknown) => (made = { value }),
      };
    }
    const row = rowOf(members);
    for (const field of this.#hidden) Reflect.deleteProperty(row, field);
    return row;
  }
}

/** From 1. */
export function keyNumberOf(raw: RawRow): number {
  toKeyNumber(raw);
  return raw.number();
}

/** The row's columns are next. */
function toKeyNumber(raw: RawRow): void {
  raw.rewind();
  raw.next();
}

/** Compiled, since V8 fills an object literal several times as fast as it adds computed keys. */
function rowDecoder(columns: readonly Column[]): (raw: RawRow) => Row {
  const members = columns.map(({ field }, i) => `${JSON.stringify(field)}: d${i}(raw)`);
  const names = columns.map((_, i) => `d${i}`);
  // `node:vm` would compile it in Node's own realm, where under Jest a row is no instance of Object.
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- It holds only quoted field names.
  const make = new Function(...names, `return (raw) => ({ ${members.join()} });`) as (
    ...decoders: unknown[]
  ) => (raw: RawRow) => Row;
  return make(...columns.map(decoderOf));
}

function rowOf(members: PropertyDescriptorMap): Row {
  return Object.defineProperties({}, members);
}
