import { GraphQLError, defaultTypeResolver, isObjectType } from 'graphql';
import type { GraphQLAbstractType, GraphQLObjectType, GraphQLResolveInfo } from 'graphql';
import { inspect } from 'graphql/jsutils/inspect.js';
import { isPromise } from 'graphql/jsutils/isPromise.js';
import type { Shape } from './compile-steps.js';

type Eventually<T> = T | Promise<T>;

/** The object type of a value, by `resolveType` and `isTypeOf`. Its errors are graphql-js's. */
export function runtimeType(
  { object, abstract }: Shape,
  value: unknown,
  context: unknown,
  info: GraphQLResolveInfo,
): Eventually<GraphQLObjectType> {
  function confirmed(type: GraphQLObjectType): Eventually<GraphQLObjectType> {
    if (!type.isTypeOf) return type;
    return andThen(type.isTypeOf(value, context, info), (fits) => {
      if (fits) return type;
      const message = `Expected value of type "${type.name}" but got: ${inspect(value)}.`;
      throw new GraphQLError(message, { nodes: info.fieldNodes });
    });
  }
  if (!abstract) return confirmed(object as GraphQLObjectType);
  const { resolveType } = abstract;
  return andThen((resolveType ?? defaultTypeResolver)(value, context, info, abstract), (name) =>
    confirmed(member(abstract, name, value, info)),
  );
}

function member(
  abstract: GraphQLAbstractType,
  name: unknown,
  value: unknown,
  { schema, parentType, fieldName, fieldNodes }: GraphQLResolveInfo,
): GraphQLObjectType {
  const type = typeof name === 'string' ? schema.getType(name) : undefined;
  if (isObjectType(type) && schema.isSubType(abstract, type)) return type;

  const subject = `Abstract type "${abstract.name}"`;
  const unresolved = `${subject} must resolve to an Object type at runtime for field "${parentType.name}.${fieldName}"`;
  let message: string;
  if (name == null) {
    message = `${unresolved}. Either the "${abstract.name}" type should provide a "resolveType" function or each possible type should provide an "isTypeOf" function.`;
  } else if (typeof name !== 'string') {
    message = `${unresolved} with value ${inspect(value)}, received "${inspect(name)}".`;
  } else if (!type) {
    message = `${subject} was resolved to a type "${name}" that does not exist inside the schema.`;
  } else if (isObjectType(type)) {
    message = `Runtime Object type "${name}" is not a possible type for "${abstract.name}".`;
  } else {
    message = `${subject} was resolved to a non-object type "${name}".`;
  }
  throw new GraphQLError(message, { nodes: fieldNodes });
}

function andThen<T, U>(value: Eventually<T>, next: (value: T) => Eventually<U>): Eventually<U> {
  return isPromise(value) ? Promise.resolve(value).then(next) : next(value);
}
