import { isObjectType, type GraphQLField, type GraphQLSchema } from 'graphql';
import { getMetadataStorage, type ResolverData } from 'type-graphql';
import { badInput } from '../errors.js';
import type { Context } from '../operation/context.js';
import { LIMITS } from '../settings/limits.js';
import { OF_TEXT, violations, type Constraints } from './constraints.js';
import { allWithin, inputsOf, inputsOfField, takesArguments } from './inputs.js';
import type { Input, Parameter } from './inputs.js';
import { loadValidator } from './rules.js';

type Values = Readonly<Record<string, unknown>>;

interface Check {
  field: string;
  constraints: Constraints;
  value: unknown;
}

const attached = new WeakSet<Parameter>();

/** Builds a schema whose resolvers refuse arguments that break `@Validate` or a tenant's rule. */
export function withArgumentChecks(build: () => GraphQLSchema): GraphQLSchema {
  attachToMethods();
  const schema = build();
  for (const type of Object.values(schema.getTypeMap()).filter(isObjectType)) {
    for (const field of Object.values(type.getFields())) {
      refuseUnfit(`${type.name}.${field.name}`, inputsOfField(field));
      checkBeforeSubscribing(field);
    }
  }
  return schema;
}

/**
 * Gives each method that takes arguments one more parameter, whose making is the check. So it comes
 * after `@Authorized` and middlewares, and leaves `validate` and `validateFn` to the service.
 */
function attachToMethods(): void {
  const storage = getMetadataStorage();
  const fresh = storage.params.filter((one) => takesArguments(one) && !attached.has(one));
  for (const first of fresh) {
    if (attached.has(first)) continue;
    const { target, methodName } = first;
    const own = fresh.filter((one) => one.target === target && one.methodName === methodName);
    for (const parameter of own) attached.add(parameter);
    // Another service's types may not be ready yet.
    let known: Input[] | undefined;
    const inputs = (): Input[] => (known ??= own.flatMap(inputsOf));
    storage.collectHandlerParamMetadata({
      kind: 'custom',
      target,
      methodName,
      index: Number.MAX_SAFE_INTEGER,
      resolver: ({ args, context }: ResolverData) => check(inputs(), args, context),
      options: {},
    });
    // The first entry counts, and a method that overrides another comes later.
    storage.fieldExtensions.unshift({
      target,
      fieldName: methodName,
      extensions: { rowhouseInputs: inputs },
    });
  }
}

function refuseUnfit(field: string, inputs: readonly Input[]): void {
  for (const { name, constraints, fields } of allWithin(inputs)) {
    const unfit = fields && OF_TEXT.find((key) => constraints?.[key] != null);
    if (!unfit) continue;
    throw new Error(
      `@Validate has \`${unfit}\` on "${name}" of ${field}, which is an input object. Put it on one of its fields.`,
    );
  }
}

/** type-graphql makes a subscription's parameters only once an event has come. */
function checkBeforeSubscribing(field: GraphQLField<unknown, unknown>): void {
  const { subscribe } = field;
  if (!subscribe) return;
  const inputs = inputsOfField(field);
  field.subscribe = async (root, args, context, info) => {
    await check(inputs, args as Values, context);
    return subscribe(root, args, context, info);
  };
}

/** Refuses a field's arguments with all their violations at once. */
function check(
  inputs: readonly Input[],
  args: Values,
  context: unknown,
): Promise<void> | undefined {
  const checks = checksOf(inputs, args);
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

function checksOf(inputs: readonly Input[], values: Values): Check[] {
  return inputs.flatMap(({ name: field, constraints, isList, fields }) => {
    const value = values[field];
    const items = fields ? [value].flat(Infinity).filter((item) => item != null) : [];
    const within = items.flatMap((item) => checksOf(fields ?? [], item as Values));
    if (!constraints || (value === undefined && constraints.ifSent)) return within;
    // A list's constraints are those of its items.
    const own = value == null && isList ? { notNull: constraints.notNull } : constraints;
    return [{ field, constraints: own, value }, ...within];
  });
}
