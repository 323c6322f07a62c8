import type { ApolloServerOptions, ApolloServerPlugin } from '@apollo/server';
import type { GraphQLSchema } from 'graphql';
import type { BuildSchemaOptions } from 'type-graphql';
import type { Context } from '../operation/context.js';
import type { ServiceCore } from '../operation/service-core.js';

/** These go to type-graphql's `buildSchema`. */
export const SCHEMA_OPTIONS = [
  'resolvers',
  'authChecker',
  'authMode',
  'container',
  'directives',
  'disableInferringDefaultValues',
  'globalMiddlewares',
  'nullableByDefault',
  'orphanedTypes',
  'scalarsMap',
  'skipCheck',
  'validate',
  'validateFn',
] as const;

/** The part of a service that its GraphQL endpoint needs. */
export interface GraphQLService<C extends Context = Context>
  extends ServiceCore<C>, Pick<BuildSchemaOptions, (typeof SCHEMA_OPTIONS)[number]> {
  /** Returns the schema to serve: for directives, or `buildSubgraphSchema`. */
  transformSchema?(schema: GraphQLSchema): GraphQLSchema;
  plugins?: readonly Plugin<C>[];
  /** It gets errors after Rowhouse has masked them. */
  formatError?: ApolloServerOptions<C>['formatError'];
}

/** Apollo Server's, without its `in C`, which would keep services with two contexts from one list. */
export type Plugin<C extends Context = Context> = {
  [Hook in keyof ApolloServerPlugin<C>]: ApolloServerPlugin<C>[Hook];
};
