import { ApolloServerPluginCacheControl } from '@apollo/server/plugin/cacheControl';
import { InMemoryLRUCache, type KeyValueCache } from '@apollo/utils.keyvaluecache';
import { isInterfaceType, isObjectType, type GraphQLSchema } from 'graphql';
import { LRUCache } from 'lru-cache';
import type { Log } from '../../log.js';
import type { HostedService } from '../../operation/hosted-service.js';
import type { GraphQLService, Plugin } from '../options.js';

/** A service's plugins, and what all its requests share. */
export interface Plugins {
  list: readonly Plugin[];
  service: GraphQLService;
  schema: GraphQLSchema;
  /** Each tenant gets a part of it. */
  cache: KeyValueCache;
  /** By the hash of a query, the request headers that answering it has read. */
  headersRead: LRUCache<string, readonly string[]>;
  log: Log;
}

/** The service's own, and those that Apollo Server would add for it. Undefined if that is none. */
export function pluginsOf(
  { definition, graphql: schema }: HostedService<GraphQLService>,
  log: Log,
): Plugins | undefined {
  const list = [...(definition.plugins ?? [])];
  // Apollo's own plugins carry an id, which the plugin that disables one shares.
  const lacks = (id: string): boolean =>
    !list.some((plugin) => Reflect.get(plugin, '__internal_plugin_id__') === id);
  if ((list.length > 0 || hasCacheHints(schema)) && lacks('CacheControl')) {
    list.push(ApolloServerPluginCacheControl({ calculateHttpHeaders: 'if-cacheable' }));
  }
  if (list.length === 0) return undefined;
  const headersRead = new LRUCache<string, readonly string[]>({ max: 1000 });
  return { list, service: definition, schema, cache: new InMemoryLRUCache(), headersRead, log };
}

function hasCacheHints(schema: GraphQLSchema): boolean {
  return Object.values(schema.getTypeMap())
    .flatMap((type) => [
      type,
      ...(isObjectType(type) || isInterfaceType(type) ? Object.values(type.getFields()) : []),
    ])
    .some(({ astNode }) => astNode?.directives?.some(({ name }) => name.value === 'cacheControl'));
}
