import { getNamedType, getNullableType, isInputObjectType, isListType } from 'graphql';
import type { GraphQLArgument, GraphQLInputField } from 'graphql';
import type { ResolverData } from 'type-graphql';
import { badInput } from '../errors.js';
import type { Context } from '../operation/context.js';
import { LIMITS } from '../settings/limits.js';
import { constraintsOf, violations, type Constraints } from './constraints.js';
import { loadValidator } from './rules.js';

type Values = Readonly<Record<string, unknown>>;

interface Check {
  field: string;
  constraints: Constraints;
  value: unknown;
}

/** Refuses a field's arguments with all their violations at once. */
export function checkArguments({ args, context, info }: ResolverData): Promise<void> | undefined {
  const checks = checksOf(info.parentType.getFields()[info.fieldName]?.args ?? [], args);
  return checks.length > 0 ? run(checks, context as Context) : undefined;
}

async function run(checks: Check[], context: Context): Promise<void> {
  // Read each time, in the transaction: a rule holds from the next write on, in every process.
  const open = checks.some(({ constraints }) => constraints.rule);
  const validate = open ? await loadValidator(context) : violations;
  const problems = checks.flatMap(({ field, constraints, value }) =>
    validate(constraints, value).map((message) => ({ field, message })),
  );
  if (problems.length > 0) throw badInput(...problems.slice(0, LIMITS.errors));
}

function checksOf(
  fields: readonly (GraphQLArgument | GraphQLInputField)[],
  values: Values,
): Check[] {
  return fields.flatMap((field) => {
    const value = values[field.name];
    const type = getNamedType(field.type);
    if (isInputObjectType(type) && value != null) {
      const inner = Object.values(type.getFields());
      const items = [value].flat(Infinity).filter((item) => item != null) as Values[];
      return items.flatMap((item) => checksOf(inner, item));
    }
    const constraints = constraintsOf(field);
    if (!constraints || (value === undefined && constraints.ifSent)) return [];
    // A list's constraints are those of its items.
    const noList = value == null && isListType(getNullableType(field.type));
    const own = noList ? { notNull: constraints.notNull } : constraints;
    return [{ field: field.name, constraints: own, value }];
  });
}
