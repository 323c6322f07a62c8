// Work that type-graphql does for each row of a list, and that can be done once.
import { isObjectType, type GraphQLSchema } from 'graphql';
import { getMetadataStorage } from 'type-graphql';
import { markSourceOnly } from '../engine/source-only.js';

type Source = Record<string, unknown>;

/** In the resolver that type-graphql gives a field which has none of its own. */
const READS_PROPERTY = 'middlewares, () => root[fieldMetadata.name])';

const NAMES = new Proxy({}, { get: (_, name) => name });

/** A field that only reads a property, and has no middleware, gets a resolver that says so. */
export function simplifyPlainFields(schema: GraphQLSchema): void {
  const guarded = new Set(
    getMetadataStorage()
      .fields.filter(({ roles, middlewares }) => roles ?? middlewares?.length)
      .map(({ schemaName }) => schemaName),
  );
  for (const type of Object.values(schema.getTypeMap()).filter(isObjectType)) {
    for (const field of Object.values(type.getFields())) {
      if (guarded.has(field.name) || !String(field.resolve).includes(READS_PROPERTY)) continue;
      // Through any middleware or check of roles, this would be a promise.
      const property = (field.resolve as (source: Source) => unknown)(NAMES);
      if (typeof property !== 'string') continue;
      field.resolve = markSourceOnly((source: Source) => source[property]);
    }
  }
}

/** type-graphql sorts a method's parameters at each call, and each sort leaves a kilobyte of garbage. */
export function sortParametersOnce(): void {
  for (const resolver of getMetadataStorage().fieldResolvers) {
    const sorted = resolver.params?.toSorted((a, b) => a.index - b.index);
    if (sorted) resolver.params = Object.assign([...sorted], { sort: () => sorted });
  }
}
