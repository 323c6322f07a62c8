import type { DMMF } from '@prisma/generator-helper';
import { messageOf } from '../../errors.js';
import { columnOf, type Key, type Model } from '../model.js';
import { readColumn } from './read-columns.js';
import { readRelations, tableOf } from './read-relations.js';

export interface TypedModel extends Model {
  /** The relations to one row that is always there. */
  required: string[];
}

/** Refuses, by name and for all models at once, whatever loaders could not answer as Prisma does. */
export function readModels(schema: DMMF.Datamodel): TypedModel[] {
  const byName = new Map(schema.models.map((model) => [model.name, model]));
  const refusals: string[] = [];
  const models = schema.models.flatMap((source) => {
    try {
      return readModel(source, schema, byName);
    } catch (error) {
      refusals.push(messageOf(error));
      return [];
    }
  });
  if (refusals.length > 0) throw new Error(refusals.join('\n'));
  return models;
}

function readModel(
  source: DMMF.Model,
  schema: DMMF.Datamodel,
  byName: ReadonlyMap<string, DMMF.Model>,
): TypedModel {
  if (source.schema && source.schema !== 'public') {
    throw new Error(
      `${source.name} is in the schema "${source.schema}". Only "public" is supported.`,
    );
  }
  const relations = source.fields.filter(({ kind }) => kind === 'object');
  const model = {
    name: source.name,
    property: source.name.replace(/^./, (letter) => letter.toLowerCase()),
    table: tableOf(source),
    columns: source.fields
      .filter(({ kind }) => kind === 'scalar' || kind === 'enum')
      .map((field) => readColumn(source, field, schema)),
    keys: readKeys(source),
    relations: relations.flatMap((field) => readRelations(source, field, byName)),
    required: relations.filter((f) => f.isRequired && !f.isList).map(({ name }) => name),
  };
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

function check(model: Model): void {
  const [primary] = model.keys;
  if (!primary || primary.fields.some((field) => columnOf(model, field).nullable)) {
    throw new Error(
      `Loaders need ${model.name} to have an id, or a unique key of required fields.`,
    );
  }
  const followed = [...primary.fields, ...model.relations.flatMap(({ from }) => from)];
  for (const field of [...followed, ...model.keys.flatMap(({ fields }) => fields)]) {
    const { list, scalar, type, lazy } = columnOf(model, field);
    const name = `${model.name}.${field}`;
    if (list || scalar === 'Json' || type === 'xml' || type === 'money') {
      throw new Error(`Loaders do not support ${name} as a key: it is ${list ? 'a list' : type}.`);
    }
    if (lazy && followed.includes(field)) throw new Error(`${name} is a key, and cannot be @lazy.`);
  }
  const names = [
    ...model.keys.map(({ loader }) => loader),
    ...model.columns.filter(({ lazy }) => lazy).map(({ field }) => field),
    ...model.relations.map(({ name }) => name),
  ];
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice) throw new Error(`${model.name} would have two loaders named "${twice}". Rename one.`);
}
