import { Kind, getArgumentValues } from 'graphql';
import type { FieldNode, GraphQLArgument } from 'graphql';
import type { Limits } from '../../settings/limits.js';
import type { Branch, Use } from './outline.js';
import type { Variables } from './variables.js';

type Estimate = (field: Use & { args: Variables; childComplexity: number }) => unknown;

/** The `last` of `RelayPageArgs`. An argument of a service's own may mean anything by that name. */
export function countsFromEnd({ extensions }: GraphQLArgument): boolean {
  return extensions.replacesFirst === true;
}

/** What the query says for an argument that is a number, which leaves the default out. */
export function numberGiven(node: FieldNode, name: string, variables: Variables): unknown {
  const value = node.arguments?.find((argument) => argument.name.value === name)?.value;
  if (value?.kind === Kind.VARIABLE) return variables[value.name.value];
  return value?.kind === Kind.INT ? Number(value.value) : undefined;
}

/** How many items a field's arguments ask for, if they say. */
export function lengthAskedFor(
  { uses }: Branch,
  variables: Variables,
  limits: Limits,
): number | undefined {
  let longest: number | undefined;
  for (const use of uses) {
    const length = lengthOf(use, variables, limits);
    if (length !== undefined) longest = Math.max(length, longest ?? 0);
  }
  return longest;
}

function lengthOf(use: Use, variables: Variables, limits: Limits): number | undefined {
  const { node, field } = use;
  if (field.name === '_entities') {
    const references = argumentsOf(use, variables)?.representations;
    return Array.isArray(references) ? references.length : undefined;
  }
  const first = field.args.find(({ name }) => name === 'first');
  if (!first) return undefined;
  const size = Number(
    (field.args.some(countsFromEnd) ? numberGiven(node, 'last', variables) : undefined) ??
      numberGiven(node, 'first', variables) ??
      Math.min(
        typeof first.defaultValue === 'number' ? first.defaultValue : Infinity,
        limits.first,
      ),
  );
  // A value out of range returns nothing: its field is refused with the better message.
  return size >= 0 && size <= limits.first ? size : 0;
}

/**
 * A field's cost in objects. A `complexity` that is a number adds to those that it returns, and one
 * that is a function gives the whole. Neither makes it less: `objects` is what the reply could hold.
 */
export function declaredCost(
  { uses }: Branch,
  variables: Variables,
  objects: number,
  childComplexity: number,
): number {
  let cost = objects;
  for (const use of uses) {
    const complexity = use.field.extensions.complexity as Estimate | number | undefined;
    let declared: unknown;
    if (typeof complexity === 'number') declared = objects + complexity;
    else if (complexity) {
      const args = argumentsOf(use, variables);
      declared = args && complexity({ ...use, args, childComplexity });
    }
    if (typeof declared === 'number' && declared > cost) cost = declared;
  }
  return cost;
}

/** Undefined if one is null that must not be. The field then fails with that error, and does not run. */
function argumentsOf({ node, field }: Use, variables: Variables): Variables | undefined {
  try {
    return getArgumentValues(field, node, variables);
  } catch {
    return undefined;
  }
}
