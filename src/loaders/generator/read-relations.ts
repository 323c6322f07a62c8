import type { DMMF } from '@prisma/generator-helper';
import pg from 'pg';
import type { Relation } from '../model.js';
import { qualified, tableOf, type PrismaSchema } from './prisma-schema.js';
import { annotation } from './read-columns.js';

/**
 * The relation of a field, and the one through it if the field has `/// @through(…)`. None if the
 * side that tells how the rows are related has `@ignore`.
 */
export function readRelations(
  model: DMMF.Model,
  field: DMMF.Field,
  schema: PrismaSchema,
): Relation[] {
  if (annotation(field, 'lazy') !== undefined) {
    throw new Error(`${model.name}.${field.name} is a relation, and is lazy without @lazy.`);
  }
  const other = schema.model(field.type);
  const opposite = other.fields.find(
    (candidate) => candidate.relationName === field.relationName && candidate !== field,
  );
  const base = { name: field.name, model: other.name, list: field.isList };
  const own = foreignKey(field);
  const theirs = opposite && foreignKey(opposite);

  let relation: Relation;
  if (own) relation = { ...base, ...own };
  else if (theirs) relation = { ...base, from: theirs.to, to: theirs.from };
  else if (opposite) relation = { ...base, ...implicitLink(model, field, other, opposite) };
  else return [];

  const through = annotation(field, 'through');
  return through === undefined
    ? [relation]
    : [relation, explicitLink(model, relation, other, through)];
}

function foreignKey(field: DMMF.Field): Pick<Relation, 'from' | 'to'> | undefined {
  const { relationFromFields: from = [], relationToFields: to = [] } = field;
  return from.length > 0 ? { from: [...from], to: [...to] } : undefined;
}

/** Prisma's table `_Relation(A, B)`, in the schema of A. A is the side whose model, or else whose field, sorts first. */
function implicitLink(
  model: DMMF.Model,
  field: DMMF.Field,
  other: DMMF.Model,
  opposite: DMMF.Field,
): Pick<Relation, 'from' | 'to' | 'link'> {
  const idOf = ({ fields }: DMMF.Model): string[] =>
    fields.filter((f) => f.isId).map((f) => f.name);
  const isA = model === other ? field.name < opposite.name : model.name < other.name;
  const table = qualified((isA ? model : other).schema, `_${field.relationName}`);
  const link = { table, from: [isA ? '"A"' : '"B"'], to: [isA ? '"B"' : '"A"'] };
  return { from: idOf(model), to: idOf(other), link };
}

function explicitLink(
  model: DMMF.Model,
  toLink: Relation,
  link: DMMF.Model,
  text: string,
): Relation {
  const [, via, name] = /^\s*(\w+)\s*,\s*as:\s*(\w+)\s*$/.exec(text) ?? [];
  const field = link.fields.find((candidate) => candidate.name === via);
  const onward = field && foreignKey(field);
  if (!name || !onward || !toLink.list || toLink.link) {
    throw new Error(
      `@through(${text}) on ${model.name}.${toLink.name}: expected @through(FIELD, as: NAME) on a ` +
        `list of link rows, where FIELD is a relation of ${link.name} with a foreign key.`,
    );
  }
  const columns = (names: string[]): string[] =>
    names.map((own) => pg.escapeIdentifier(link.fields.find((f) => f.name === own)?.dbName ?? own));
  return {
    name,
    model: field.type,
    list: true,
    from: toLink.from,
    to: onward.to,
    link: { table: tableOf(link), from: columns(toLink.to), to: columns(onward.from) },
  };
}
