import type { DMMF } from '@prisma/generator-helper';
import { messageOf } from '../../errors.js';
import { columnOf, primaryKeyOf, type Column, type Key, type Model } from '../model.js';
import { tableOf, type PrismaSchema } from './prisma-schema.js';
import { readColumn } from './read-columns.js';
import { readRelations } from './read-relations.js';

export interface TypedModel extends Model {
  /** The relations to one row that is always there. */
  required: string[];
  /** A sentence on each key and relation that has no loader. */
  gaps: string[];
}

/** Refuses, by name and for all models at once, whatever loaders could not answer as Prisma does. */
export function readModels(schema: PrismaSchema): TypedModel[] {
  const refusals: string[] = [];
  const models = schema.datamodel.models.flatMap((source) => {
    try {
      return readModel(source, schema);
    } catch (error) {
      refusals.push(messageOf(error));
      return [];
    }
  });
  if (refusals.length > 0) throw new Error(refusals.join('\n'));
  return models;
}

function readModel(source: DMMF.Model, schema: PrismaSchema): TypedModel {
  const { name, fields } = source;
  if (source.schema === 'rowhouse') {
    throw new Error(`${name} is in the schema "rowhouse", which Rowhouse uses itself.`);
  }
  const related = fields.filter(({ kind }) => kind === 'object');
  const model: TypedModel = {
    name,
    property: name.replace(/^./, (letter) => letter.toLowerCase()),
    table: tableOf(source),
    ...(schema.isView(source) && { view: true }),
    columns: fields
      .filter(({ kind }) => kind === 'scalar' || kind === 'enum')
      .map((field) => readColumn(source, field, schema)),
    keys: [],
    relations: related.flatMap((field) => readRelations(source, field, schema)),
    required: related.filter((f) => f.isRequired && !f.isList).map((field) => field.name),
    gaps: [],
  };
  for (const key of readKeys(source)) {
    const problem = key.fields.map((field) => unfitAsKey(columnOf(model, field))).find(Boolean);
    if (problem) model.gaps.push(`${name} has no loader ${key.loader}: ${problem}.`);
    else model.keys.push(key);
  }
  for (const field of related) {
    if (model.relations.some((relation) => relation.name === field.name)) continue;
    model.gaps.push(`${name} has no loader ${field.name}: the other side is ignored.`);
  }
  check(model);
  return model;
}

function readKeys({ fields, primaryKey, uniqueFields }: DMMF.Model): Key[] {
  const optional = (key: readonly string[]): number =>
    Number(fields.some(({ name, isRequired }) => key.includes(name) && !isRequired));
  const keys = [
    ...fields.filter(({ isId }) => isId).map(({ name }) => [name]),
    ...(primaryKey ? [primaryKey.fields] : []),
    ...fields.filter(({ isUnique }) => isUnique).map(({ name }) => [name]),
    ...uniqueFields,
  ].sort((a, b) => optional(a) - optional(b));
  const distinct = new Map(keys.map((key) => [key.join(), [...key]]));
  return [...distinct.values()].map((key) => ({
    loader: `by${key.map((name) => name.replace(/^./, (letter) => letter.toUpperCase())).join('And')}`,
    fields: key,
  }));
}

function unfitAsKey({ field, list, scalar, type }: Column): string | undefined {
  if (list) return `${field} is a list`;
  return scalar === 'Json' || type === 'xml' || type === 'money'
    ? `${field} is ${type}`
    : undefined;
}

function check(model: Model): void {
  const primary = primaryKeyOf(model);
  if (!primary && model.columns.some(({ lazy }) => lazy)) {
    throw new Error(`${model.name} has no key to load a @lazy field by.`);
  }
  for (const field of [...(primary ?? []), ...model.relations.flatMap(({ from }) => from)]) {
    const column = columnOf(model, field);
    const problem = unfitAsKey(column);
    if (problem) throw new Error(`Loaders cannot follow a relation of ${model.name}: ${problem}.`);
    if (column.lazy) throw new Error(`${model.name}.${field} is a key, and cannot be @lazy.`);
  }
  const names = [
    ...model.keys.map(({ loader }) => loader),
    ...model.columns.filter(({ lazy }) => lazy).map(({ field }) => field),
    ...model.relations.map(({ name }) => name),
  ];
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice) throw new Error(`${model.name} would have two loaders named "${twice}". Rename one.`);
}
