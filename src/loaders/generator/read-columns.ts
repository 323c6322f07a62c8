import type { DMMF } from '@prisma/generator-helper';
import pg from 'pg';
import type { Column, Scalar } from '../model.js';
import type { PrismaSchema } from './prisma-schema.js';

/** For each of Prisma's scalars, the default SQL type and then those of its `@db` attributes. */
const TYPES: Record<string, Record<string, string> | undefined> = {
  String: {
    default: 'text',
    Text: 'text',
    VarChar: 'text',
    Char: 'bpchar',
    Citext: 'citext',
    Uuid: 'uuid',
    Inet: 'inet',
    Xml: 'xml',
    Bit: 'varbit',
    VarBit: 'varbit',
  },
  Boolean: { default: 'bool', Boolean: 'bool' },
  Int: { default: 'int4', Integer: 'int4', SmallInt: 'int2', Oid: 'oid' },
  BigInt: { default: 'int8', BigInt: 'int8' },
  Float: { default: 'float8', DoublePrecision: 'float8', Real: 'float4' },
  Decimal: { default: 'numeric', Decimal: 'numeric', Money: 'money' },
  DateTime: {
    default: 'timestamp',
    Timestamp: 'timestamp',
    Timestamptz: 'timestamptz',
    Date: 'date',
    Time: 'time',
    Timetz: 'timetz',
  },
  Json: { default: 'jsonb', JsonB: 'jsonb', Json: 'json' },
  Bytes: { default: 'bytea', ByteA: 'bytea' },
};

/** The text in the brackets of a `/// @name(…)` comment, empty if it has none. */
export function annotation(
  { documentation = '' }: { documentation?: string },
  name: string,
): string | undefined {
  const match = new RegExp(`^\\s*@${name}\\b(?:\\((.*)\\))?`, 'm').exec(documentation);
  return match ? (match[1] ?? '') : undefined;
}

export function readColumn(model: DMMF.Model, field: DMMF.Field, schema: PrismaSchema): Column {
  if (annotation(field, 'through') !== undefined) {
    throw new Error(`${model.name}.${field.name} is no relation, and cannot have @through.`);
  }
  const column = {
    field: field.name,
    name: pg.escapeIdentifier(field.dbName ?? field.name),
    ...(field.isList && { list: true as const }),
    ...(!field.isRequired && { nullable: true as const }),
    ...(annotation(field, 'lazy') !== undefined && { lazy: true as const }),
  };
  const choice = schema.datamodel.enums.find(
    ({ name }) => field.kind === 'enum' && name === field.type,
  );
  if (choice) {
    const values = Object.fromEntries(
      choice.values.map(({ name, dbName }) => [name, dbName ?? name]),
    );
    return {
      ...column,
      scalar: 'Enum',
      type: schema.enumType(choice),
      values,
    };
  }
  const native = field.nativeType?.[0];
  const type = TYPES[field.type]?.[native ?? 'default'];
  if (!type) {
    const name = native ? `@db.${native}` : field.type;
    throw new Error(`Loaders do not support ${name}, the type of ${model.name}.${field.name}.`);
  }
  return { ...column, scalar: field.type as Scalar, type };
}
