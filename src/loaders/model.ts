/** What the generator learns from a Prisma schema. All table and column names are quoted SQL. */
export interface Model {
  name: string;
  /** The model's property on the Prisma client, and on the loaders. */
  property: string;
  table: string;
  view?: true;
  columns: Column[];
  /** Unique keys, the primary one first. A view may have none. */
  keys: Key[];
  relations: Relation[];
}

export type Scalar =
  | 'BigInt'
  | 'Boolean'
  | 'Bytes'
  | 'DateTime'
  | 'Decimal'
  | 'Enum'
  | 'Float'
  | 'Int'
  | 'Json'
  | 'String';

export interface Column {
  field: string;
  name: string;
  scalar: Scalar;
  /** The type to cast a parameter to. It has no length, since a cast would cut the value. */
  type: string;
  list?: true;
  nullable?: true;
  /** Left out of rows, and loaded on its own. */
  lazy?: true;
  /** An enum's values in the database, by their names in the client. */
  values?: Record<string, string>;
}

export interface Key {
  loader: string;
  fields: string[];
}

export interface Relation {
  name: string;
  model: string;
  list: boolean;
  /** This model's fields. They match `to`, directly or through `link`. */
  from: string[];
  /** The other model's fields. */
  to: string[];
  /** The table between the two sides of a many-to-many relation, and its columns for each side. */
  link?: { table: string; from: string[]; to: string[] };
}

export function columnOf(model: Model, field: string): Column {
  const column = model.columns.find((candidate) => candidate.field === field);
  if (!column) throw new TypeError(`${model.name} has no scalar field "${field}".`);
  return column;
}

/** The fields that tell any two rows apart, if there are such. */
export function primaryKeyOf(model: Model): string[] | undefined {
  const fields = model.keys[0]?.fields;
  return fields?.some((field) => columnOf(model, field).nullable) ? undefined : fields;
}
