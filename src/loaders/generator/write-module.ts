import type { TypedModel } from './read-models.js';

interface Imports {
  client: string;
  rowhouse: string;
}

/** The generated module: types for the loaders, and the description that they are built from. */
export function writeModule(models: readonly TypedModel[], imports: Imports): string {
  const description = models.map((model) => JSON.stringify({ ...model, required: undefined }));
  return `// Generated from the Prisma schema by rowhouse-loaders. Do not edit.
import type * as rowhouse from '${imports.rowhouse}';
import * as client from '${imports.client}';

${models.map(rowType).join('\n')}

export interface Loaders {
${models.map(loaderType).join('\n')}
}

export interface Database {
  prisma: Omit<client.PrismaClient, '$connect' | '$disconnect' | '$on' | '$extends'>;
  loaders: Loaders;
}

export const database: rowhouse.GeneratedDatabase = {
  createClient: (adapter) => new client.PrismaClient({ adapter, errorFormat: 'minimal' }),
  models: [
    ${description.join(',\n    ')}
  ],
};
`;
}

function rowType({ name, columns }: TypedModel): string {
  const lazy = columns.filter((column) => column.lazy).map(({ field }) => field);
  const type = lazy.length > 0 ? `Omit<client.${name}, ${union(lazy)}>` : `client.${name}`;
  return `export type ${name}Row = ${type};`;
}

function loaderType({ name, property, keys, columns, relations, required }: TypedModel): string {
  const whole = `client.${name}`;
  const pick = (fields: string[]): string => `Pick<${whole}, ${union(fields)}>`;
  const members = [
    ...keys.map(({ loader, fields }) => {
      const key = fields.length > 1 ? pick(fields) : `NonNullable<${whole}[${union(fields)}]>`;
      return `${loader}: rowhouse.Loader<${key}, ${name}Row | null>`;
    }),
    ...columns
      .filter(({ lazy }) => lazy)
      .map(
        ({ field }) =>
          `${field}: rowhouse.Loader<${pick(keys[0]?.fields ?? [])}, ${whole}['${field}']>`,
      ),
    ...relations.map(({ name: relation, model, list, from }) => {
      const row = `${model}Row${list || required.includes(relation) ? '' : ' | null'}`;
      return `${relation}: rowhouse.${list ? 'ListLoader' : 'Loader'}<${pick(from)}, ${row}>`;
    }),
  ];
  const lines = members.map((member) => `    ${member};\n`).join('');
  return `  ${property}: rowhouse.TableLoader<${name}Row> & {\n${lines}  };`;
}

function union(names: string[]): string {
  return names.map((name) => `'${name}'`).join(' | ');
}
