import { coerceInputValue, isNonNullType, typeFromAST, valueFromAST } from 'graphql';
import type { GraphQLInputType, GraphQLSchema, OperationDefinitionNode } from 'graphql';
import { badInput, type FieldError } from '../../errors.js';
import { LIMITS } from '../../settings/limits.js';
import { tooComplex } from './outline.js';

export type Variables = Readonly<Record<string, unknown>>;

const MAX_PROBLEMS = 20;
const MAX_QUOTED = 200;

/**
 * The variables as resolvers get them. `getVariableValues` would print the whole value for each
 * problem, which can take minutes, and names the field only within its message.
 */
export function coerceVariables(
  schema: GraphQLSchema,
  { variableDefinitions = [] }: OperationDefinitionNode,
  given: Variables,
  hideSuggestions: boolean,
): Variables {
  countValues(given, LIMITS.variableDepth, 0);
  const coerced = Object.create(null) as Record<string, unknown>;
  const problems: FieldError[] = [];
  for (const definition of variableDefinitions) {
    const name = definition.variable.name.value;
    const type = typeFromAST(schema, definition.type) as GraphQLInputType;
    const value = Object.hasOwn(given, name) ? given[name] : undefined;
    // Left out is not null: an update leaves such a field as it is.
    if (value === undefined && !definition.defaultValue && !isNonNullType(type)) continue;
    const onError = (path: readonly (string | number)[], _: unknown, error: Error): void => {
      const field = path.findLast((step) => typeof step === 'string') ?? name;
      if (problems.push(problemOf(field, error)) === MAX_PROBLEMS) throw badInput(...problems);
    };
    coerced[name] =
      value === undefined && definition.defaultValue
        ? valueFromAST(definition.defaultValue, type)
        : coerceInputValue(value, type, onError, hideSuggestions);
  }
  if (problems.length > 0) throw badInput(...problems);
  return coerced;
}

function countValues(value: unknown, depthLeft: number, before: number): number {
  if (before > LIMITS.variableValues) {
    throw tooComplex(`has more than ${LIMITS.variableValues} values in its variables`);
  }
  let count = before + 1;
  if (typeof value !== 'object' || value === null) return count;
  if (depthLeft === 0) throw tooComplex(`has variables more than ${LIMITS.variableDepth} deep`);
  for (const item of Array.isArray(value) ? value : Object.values(value)) {
    count = countValues(item, depthLeft - 1, count);
  }
  return count;
}

/** The path of a field that is missing or unknown ends at its parent. */
function problemOf(place: string, { message }: Error): FieldError {
  const reason = message.slice(0, MAX_QUOTED).replace(/\.$/, '');
  return {
    field: /^Field "(\w+)"/.exec(reason)?.[1] ?? place,
    message: reason.startsWith('Expected non-nullable')
      ? 'must be given, and not null'
      : `is not valid (${reason})`,
  };
}
