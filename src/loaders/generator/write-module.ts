import { primaryKeyOf } from '../model.js';
import type { TypedModel } from './read-models.js';

interface Imports {
  client: string;
  rowhouse: string;
}

/** The generated module: types for the loaders, and the description that they are built from. */
export function writeModule(models: readonly TypedModel[], imports: Imports): string {
  const description = models.map((model) =>
    JSON.stringify({ ...model, required: undefined, gaps: undefined }),
  );
  return `// Generated from the Prisma schema by rowhouse-loaders. Do not edit.
import type * as rowhouse from '${imports.rowhouse}';
import * as client from '${imports.client}';

${models.map(rowType).join('\n')}

/** The client that \`extendPrisma\` gets. */
export type Client<Omitted extends client.Prisma.GlobalOmitConfig | undefined = undefined> =
  client.PrismaClient<never, Omitted>;

/** A service's \`omit\` and \`extendPrisma\`. */
export interface ClientOptions {
  omit?: client.Prisma.GlobalOmitConfig;
  extendPrisma?: (client: never) => unknown;
}

type Unextended<O> = O extends { omit: infer Omitted extends client.Prisma.GlobalOmitConfig }
  ? Client<Omitted>
  : client.PrismaClient;
type Extended<O> = O extends { extendPrisma: (client: never) => infer C } ? C : Unextended<O>;
type Hidden<O, Model extends string> = O extends { omit: Record<Model, infer Fields> }
  ? { [Field in keyof Fields]: Fields[Field] extends true ? Field : never }[keyof Fields]
  : never;
type Row<O, Model extends string, Plain, Lazy extends string = never> = O extends ClientOptions
  ? Omit<client.Prisma.Result<Extended<O>[Model & keyof Extended<O>], {}, 'findFirstOrThrow'>, Lazy | Hidden<O, Model>>
  : Plain;

export interface Loaders<O extends ClientOptions | undefined = undefined> {
${models.map(loaderType).join('\n')}
}

export interface Database<O extends ClientOptions | undefined = undefined> {
  prisma: Omit<Extended<O>, '$connect' | '$disconnect' | '$on' | '$extends'> & {
    $unextended?: Unextended<O>;
  };
  loaders: Loaders<O>;
}

export const database: rowhouse.GeneratedDatabase = {
  createClient: (adapter, omit) =>
    new client.PrismaClient({ adapter, errorFormat: 'minimal', ...(omit && { omit }) }),
  models: [
    ${description.join(',\n    ')}
  ],
};
`;
}

function rowType({ name, property, columns }: TypedModel): string {
  const lazy = union(columns.filter((column) => column.lazy).map(({ field }) => field));
  const plain = lazy ? `Omit<client.${name}, ${lazy}>, ${lazy}` : `client.${name}`;
  return `export type ${name}Row<O = undefined> = Row<O, '${property}', ${plain}>;`;
}

function loaderType(model: TypedModel): string {
  const { name, property, keys, columns, relations, required } = model;
  const whole = `client.${name}`;
  const pick = (fields: string[]): string => `Pick<${whole}, ${union(fields)}>`;
  const primary = primaryKeyOf(model);
  const members = [
    ...keys.map(({ loader, fields }) => {
      const key = fields.length > 1 ? pick(fields) : `NonNullable<${whole}[${union(fields)}]>`;
      return `${loader}: rowhouse.Loader<${key}, ${name}Row<O> | null>`;
    }),
    ...columns
      .filter(({ lazy }) => lazy)
      .map(
        ({ field }) => `${field}: rowhouse.Loader<${pick(primary ?? [])}, ${whole}['${field}']>`,
      ),
    ...relations.map(({ name: relation, model: other, list, from }) => {
      const row = `${other}Row<O>${list || required.includes(relation) ? '' : ' | null'}`;
      return `${relation}: rowhouse.${list ? 'ListLoader' : 'Loader'}<${pick(from)}, ${row}>`;
    }),
  ];
  const lines = members.map((member) => `    ${member};\n`).join('');
  const table = `rowhouse.TableLoader<${name}Row<O>>`;
  return `  ${property}: ${primary ? table : `Pick<${table}, '$count'>`} & {\n${lines}  };`;
}

function union(names: string[]): string {
  return names.map((name) => `'${name}'`).join(' | ');
}
