import { isInterfaceType, isObjectType, isSchema } from 'graphql';
import type { GraphQLArgument, GraphQLField, GraphQLSchema } from 'graphql';
import type { GraphQLService } from '../options.js';

type Field = GraphQLField<unknown, unknown>;

/** The schema after the service's `transformSchema`. */
export function transformed(built: GraphQLSchema, service: GraphQLService): GraphQLSchema {
  if (!service.transformSchema) return built;
  const served = service.transformSchema(built);
  if (!isSchema(served)) {
    throw new Error(
      `The \`transformSchema\` of the service "${service.name}" must return a GraphQLSchema, and not a promise.`,
    );
  }
  // A schema that went through SDL, as a subgraph does, has lost what costs and rules are read from.
  for (const name of Object.keys(served.getTypeMap())) {
    const before = fieldsOf(built, name);
    for (const field of fieldsOf(served, name)) {
      const original = restore(field, before);
      for (const argument of field.args) restore(argument, original?.args ?? []);
    }
  }
  return served;
}

function fieldsOf(schema: GraphQLSchema, name: string): Field[] {
  const type = schema.getType(name);
  return isObjectType(type) || isInterfaceType(type) ? Object.values(type.getFields()) : [];
}

function restore<T extends Field | GraphQLArgument>(one: T, before: readonly T[]): T | undefined {
  const original = before.find(({ name }) => name === one.name);
  one.extensions = { ...original?.extensions, ...one.extensions };
  return original;
}
