import type { DMMF } from '@prisma/generator-helper';
import pg from 'pg';

/** A block's keyword, name and body. No line inside a block starts with a brace. */
const BLOCK = /^[ \t]*(view|enum)\s+([\p{L}\p{N}_]+)\s*\{(.*?)^[ \t]*\}/gmsu;
const SCHEMA = /^\s*@@schema\(\s*(?:map:\s*)?("(?:[^"\\]|\\.)*")/m;

/** A Prisma schema. Prisma tells generators neither what is a view, nor where an enum is. */
export class PrismaSchema {
  readonly #views = new Set<string>();
  readonly #enumSchemas = new Map<string, string>();

  constructor(
    readonly datamodel: DMMF.Datamodel,
    text: string,
  ) {
    for (const [, keyword, name = '', body = ''] of text.matchAll(BLOCK)) {
      const schema = SCHEMA.exec(body)?.[1];
      if (keyword === 'view') this.#views.add(name);
      else if (schema) this.#enumSchemas.set(name, JSON.parse(schema) as string);
    }
  }

  model(name: string): DMMF.Model {
    return this.datamodel.models.find((model) => model.name === name) as DMMF.Model;
  }

  isView({ name }: DMMF.Model): boolean {
    return this.#views.has(name);
  }

  enumType({ name, dbName }: DMMF.DatamodelEnum): string {
    return qualified(this.#enumSchemas.get(name), dbName ?? name);
  }
}

export function tableOf({ name, dbName, schema }: DMMF.Model): string {
  return qualified(schema, dbName ?? name);
}

export function qualified(schema: string | null | undefined, name: string): string {
  const prefix = schema && schema !== 'public' ? pg.escapeIdentifier(schema) : 'public';
  return `${prefix}.${pg.escapeIdentifier(name)}`;
}
