import { Decimal } from '@prisma/client/runtime/client';
import { GRAPHQL_MAX_INT, GRAPHQL_MIN_INT, defaultFieldResolver } from 'graphql';
import { getNamedType, getNullableType, isListType, isSpecifiedScalarType } from 'graphql';
import type { GraphQLField, GraphQLOutputType } from 'graphql';
import { isIterableObject } from 'graphql/jsutils/isIterableObject.js';
import { isPromise } from 'graphql/jsutils/isPromise.js';
import { RowhouseError } from '../../errors.js';
import { survivesAsNumber } from '../../json.js';

type Wide = bigint | Decimal;
type Convert = (value: unknown) => unknown;

/** Each gives undefined for a value that the scalar cannot hold. */
const SCALARS: Record<string, ((value: Wide) => unknown) | undefined> = {
  ID: (value) => (typeof value === 'bigint' ? String(value) : value.toFixed()),
  String: (value) => value.valueOf().toString(),
  Boolean: (value) => Number(value) !== 0,
  Int(value) {
    const number = Number(value);
    const whole = typeof value === 'bigint' || value.isInteger();
    return whole && number >= GRAPHQL_MIN_INT && number <= GRAPHQL_MAX_INT ? number : undefined;
  },
  // Float is asked for to get the nearest fraction, as of an average. Whole digits must be right.
  Float(value) {
    const number = Number(value);
    if (!Number.isFinite(number)) return undefined;
    const fits = Math.abs(number) <= Number.MAX_SAFE_INTEGER || survivesAsNumber(String(value));
    return fits ? number : undefined;
  },
};

/**
 * Lets a field of one of GraphQL's own scalars return Prisma's `BigInt` and `Decimal`. That is done
 * in the resolver, since the scalars' objects belong to every schema of the process.
 */
export function acceptWideNumbers(field: GraphQLField<unknown, unknown>, name: string): void {
  if (!isSpecifiedScalarType(getNamedType(field.type))) return;
  const { resolve = defaultFieldResolver } = field;
  const convert = converter(field.type, name);
  field.resolve = (root, args, context, info) => convert(resolve(root, args, context, info));
}

function converter(type: GraphQLOutputType, name: string): Convert {
  const inner = getNullableType(type);
  const settled = isListType(inner)
    ? listConverter(converter(inner.ofType, name))
    : leafConverter(getNamedType(type).name, name);
  return (value) => {
    if (typeof value !== 'object' && typeof value !== 'bigint') return value;
    return isPromise(value) ? value.then(settled) : settled(value);
  };
}

function listConverter(item: Convert): Convert {
  return (value) => (isIterableObject(value) ? Array.from(value, item) : value);
}

/** An error is returned and not thrown, so that it fails one item and not its whole list. */
function leafConverter(scalar: string, name: string): Convert {
  const message = `${name} has a number that ${scalar} cannot hold exactly. Declare it as String.`;
  return (value) => {
    if (typeof value !== 'bigint' && !Decimal.isDecimal(value)) return value;
    return (
      SCALARS[scalar]?.(value) ??
      new RowhouseError('INTERNAL_SERVER_ERROR', message, { cause: new RangeError(message) })
    );
  };
}
