import 'reflect-metadata';
import { assertValidSchema, isIntrospectionType, isObjectType } from 'graphql';
import { lexicographicSortSchema, printSchema } from 'graphql';
import type { GraphQLFieldResolver, GraphQLSchema } from 'graphql';
import { asField } from '../../operation/field-trace.js';
import { limitsWith } from '../../settings/limits.js';
import { checkGraphQLPackage } from '../engine/check-package.js';
import { isSourceOnly, markSourceOnly } from '../engine/source-only.js';
import type { GraphQLService } from '../options.js';
import { guardArguments } from './guard.js';
import { transformed } from './transform.js';
import { buildFromClasses } from './type-graphql.js';
import { acceptWideNumbers } from './wide-numbers.js';

type Resolve = GraphQLFieldResolver<unknown, unknown>;

/** A schema of the service's own resolvers, and of no type that they do not reach. */
export function buildServiceSchema(service: GraphQLService, traceFields = false): GraphQLSchema {
  checkGraphQLPackage();
  const schema = transformed(buildFromClasses(service), service);
  assertValidSchema(schema);
  const limits = limitsWith(service.limits);
  for (const type of Object.values(schema.getTypeMap())) {
    if (!isObjectType(type) || isIntrospectionType(type)) continue;
    for (const field of Object.values(type.getFields())) {
      const name = `${type.name}.${field.name}`;
      const isPlain = isSourceOnly(field.resolve) && field.args.length === 0;
      guardArguments(field, limits);
      if (field.resolve && traceFields) field.resolve = traced(name, field.resolve);
      acceptWideNumbers(field, name);
      // Of these wrappers, only that of arguments looks past the source.
      if (isPlain && field.resolve) markSourceOnly(field.resolve);
    }
  }
  return schema;
}

/** The service's schema as SDL, sorted, for a snapshot test or a code generator. */
export function printServiceSchema(service: GraphQLService): string {
  return `${printSchema(lexicographicSortSchema(buildServiceSchema(service)))}\n`;
}

function traced(name: string, resolve: Resolve): Resolve {
  return (...args) => asField(name, () => resolve(...args));
}
