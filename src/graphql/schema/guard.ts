import { OperationTypeNode } from 'graphql';
import type { FieldNode, GraphQLField, GraphQLFieldResolver } from 'graphql';
import { badInput, type FieldError } from '../../errors.js';
import { isStorable, isStorableDate } from '../../loaders/values.js';
import { LIMITS, type Limits } from '../../settings/limits.js';
import { countsFromEnd, numberGiven } from '../cost/weights.js';

type Resolve = GraphQLFieldResolver<unknown, unknown, Record<string, unknown>>;

/** Makes a field refuse a page that is too long, and values that could not be stored and read back. */
export function guardArguments(field: GraphQLField<unknown, unknown>, limits: Limits): void {
  if (field.args.length === 0) return;
  const backwards = field.args.some(countsFromEnd);
  // A default above the service's limit is lowered to that.
  const overLong = field.args.some(
    ({ name, defaultValue }) => name === 'first' && Number(defaultValue) > limits.first,
  );

  function guarded(resolve: Resolve): Resolve {
    return (root, args, context, info) => {
      const problems: FieldError[] = [];
      const fromEnd = backwards && args.last != null;
      const name = fromEnd ? 'last' : 'first';
      const node = info.fieldNodes[0] as FieldNode;
      const sendsFirst = (): boolean => numberGiven(node, 'first', info.variableValues) != null;
      if (overLong && !sendsFirst()) args.first = limits.first;
      const size = args[name];
      if (typeof size === 'number' && (size < 0 || size > limits.first)) {
        problems.push({ field: name, message: `must be from 0 to ${limits.first}` });
      }
      if (fromEnd && sendsFirst()) {
        problems.push({ field: 'last', message: 'must not be sent with first' });
      }
      findUnstorable(args, '', problems, info.operation.operation === OperationTypeNode.MUTATION);
      if (problems.length > 0) throw badInput(...problems);
      return resolve(root, args, context, info);
    };
  }
  if (field.resolve) field.resolve = guarded(field.resolve);
  if (field.subscribe) field.subscribe = guarded(field.subscribe);
}

function findUnstorable(
  value: unknown,
  field: string,
  problems: FieldError[],
  writes: boolean,
): void {
  if (problems.length >= LIMITS.errors) return;
  if (typeof value === 'string') {
    if (isStorable(value)) return;
    problems.push({ field, message: 'must not contain NUL or half of a surrogate pair' });
  } else if (value instanceof Date) {
    // An offset can take a valid text past these years. An invalid Date is its own scalar's affair.
    if (!writes || isStorableDate(value) || Number.isNaN(value.getTime())) return;
    problems.push({ field, message: 'must be in the years 1 to 9999, in UTC' });
  } else if (Array.isArray(value)) {
    for (const item of value) findUnstorable(item, field, problems, writes);
  } else if (typeof value === 'object' && value !== null) {
    for (const [name, item] of Object.entries(value)) findUnstorable(item, name, problems, writes);
  }
}
