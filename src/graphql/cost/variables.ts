import { coerceInputValue, isNonNullType, typeFromAST, valueFromAST } from 'graphql';
import type { GraphQLError, GraphQLInputType, GraphQLSchema } from 'graphql';
import type { OperationDefinitionNode, VariableDefinitionNode } from 'graphql';
import { inspect } from 'graphql/jsutils/inspect.js';
import { RowhouseError, type FieldError } from '../../errors.js';
import { LIMITS } from '../../settings/limits.js';
import { InvalidRequest, restate } from '../invalid-request.js';
import { tooComplex } from './outline.js';

export type Variables = Readonly<Record<string, unknown>>;

interface Problem {
  definition: VariableDefinitionNode;
  type: GraphQLInputType;
  path: readonly (string | number)[];
  value: unknown;
  error: GraphQLError;
}

const MAX_PROBLEMS = 20;
const MAX_QUOTED = 200;

/**
 * The variables as resolvers get them, with the errors of `getVariableValues`. That would print the
 * whole value for each problem, which can take minutes, and names the field only within its message.
 */
export function coerceVariables(
  schema: GraphQLSchema,
  { variableDefinitions = [] }: OperationDefinitionNode,
  given: Variables,
  hideSuggestions: boolean,
): Variables {
  countValues(given, LIMITS.variableDepth, 0);
  const coerced = Object.create(null) as Record<string, unknown>;
  const problems: Problem[] = [];
  for (const definition of variableDefinitions) {
    const name = definition.variable.name.value;
    const type = typeFromAST(schema, definition.type) as GraphQLInputType;
    const value = Object.hasOwn(given, name) ? given[name] : undefined;
    // Left out is not null: an update leaves such a field as it is.
    if (value === undefined && !definition.defaultValue && !isNonNullType(type)) continue;
    const onError = (path: Problem['path'], invalid: unknown, error: GraphQLError): void => {
      const count = problems.push({ definition, type, path, value: invalid, error });
      if (count === MAX_PROBLEMS) throw refusal(problems);
    };
    coerced[name] =
      value === undefined && definition.defaultValue
        ? valueFromAST(definition.defaultValue, type)
        : coerceInputValue(value, type, onError, hideSuggestions);
  }
  if (problems.length > 0) throw refusal(problems);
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

/** One error lists all wrong fields. Only a scalar that throws with extensions has an error of its own. */
function refusal(problems: readonly Problem[]): InvalidRequest {
  const plain = problems.filter((problem) => !ownExtensions(problem));
  const groups = [plain, ...problems.filter(ownExtensions).map((problem) => [problem])];
  const errors = groups.flatMap((group) => {
    const [first] = group;
    if (!first) return [];
    const message = group.map(messageOf).join('\n');
    const nodes = [...new Set(group.map(({ definition }) => definition))];
    return restate(
      { message, nodes, originalError: first.error },
      { code: 'BAD_USER_INPUT', fields: group.map(fieldOf), ...ownExtensions(first) },
    );
  });
  return new InvalidRequest(errors, 200);
}

function ownExtensions({ error: { extensions, originalError } }: Problem): object | undefined {
  if (originalError instanceof RowhouseError) return { code: originalError.code };
  return Object.keys(extensions).length > 0 ? extensions : undefined;
}

function messageOf({ definition, type, path, value, error }: Problem): string {
  const { value: name } = definition.variable.name;
  const subject = `Variable "$${name}"`;
  if (path.length === 0 && value == null) {
    return value === null
      ? `${subject} of non-null type "${String(type)}" must not be null.`
      : `${subject} of required type "${String(type)}" was not provided.`;
  }
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
  const at = path.length > 0 ? ` at "${name}${steps.join('')}"` : '';
  const shown = isShort(value) ? ` ${inspect(value)}` : '';
  return `${subject} got invalid value${shown}${at}; ${error.message.slice(0, MAX_QUOTED)}`;
}

/** An object's other fields are not at fault, and one of them may be a password. */
function isShort(value: unknown): boolean {
  if (typeof value === 'string') return value.length <= MAX_QUOTED;
  return typeof value !== 'object' || value === null;
}

/** The path of a field that is missing or unknown ends at its parent. */
function fieldOf({ definition, path, error }: Problem): FieldError {
  const place = path.findLast((step) => typeof step === 'string') ?? definition.variable.name.value;
  const reason = error.message.slice(0, MAX_QUOTED).replace(/\.$/, '');
  return {
    field: /^Field "(\w+)"/.exec(reason)?.[1] ?? place,
    message: reason.startsWith('Expected non-nullable')
      ? 'must be given, and not null'
      : `is not valid (${reason})`,
  };
}
