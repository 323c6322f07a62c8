// Constraints are read from the classes, since type-graphql drops the extensions of an inherited input field.
import type { GraphQLField } from 'graphql';
import { getMetadataStorage } from 'type-graphql';
import { constraintsOf, type Constraints } from './constraints.js';

type Storage = ReturnType<typeof getMetadataStorage>;
export type Parameter = Storage['params'][number];
type Declaration = Pick<Storage['fields'][number], 'getType' | 'typeOptions'>;

/** An argument, or a field of an input type. */
export interface Input {
  name: string;
  constraints: Constraints | undefined;
  isList: boolean;
  /** Undefined unless it is an input object, or a list of them. */
  fields: readonly Input[] | undefined;
}

const inputTypes = new WeakMap<object, Input[]>();

/** The GraphQL arguments that a parameter of a resolver's method stands for. */
export function inputsOf(parameter: Parameter): Input[] {
  if (parameter.kind === 'args') {
    const type = parameter.getType();
    const isArgs = (one: object): boolean =>
      getMetadataStorage().argumentTypes.some(({ target }) => target === one);
    return declaredIn(lineOf(type).filter(isArgs)).map((field) =>
      inputOf(field.schemaName, field, constraintsOf(type, field.name)),
    );
  }
  const argument = argumentOf(parameter);
  if (!argument) return [];
  const constraints = constraintsOf(parameter.target, parameter.methodName, parameter.index);
  return [inputOf(argument.name, argument, constraints)];
}

/** The inputs of a field of a schema that `withArgumentChecks` has built. */
export function inputsOfField({ args, extensions }: GraphQLField<unknown, unknown>): Input[] {
  const inputs = extensions.rowhouseInputs as (() => Input[]) | undefined;
  return inputs?.().filter((input) => args.some(({ name }) => name === input.name)) ?? [];
}

export function takesArguments(parameter: Parameter): boolean {
  return parameter.kind === 'args' || argumentOf(parameter) !== undefined;
}

/** These inputs and all within them, each once. */
export function allWithin(inputs: readonly Input[]): Set<Input> {
  const all = new Set(inputs);
  for (const { fields = [] } of all) for (const field of fields) all.add(field);
  return all;
}

function argumentOf(parameter: Parameter): (Declaration & { name: string }) | undefined {
  if (parameter.kind === 'custom') return parameter.options.arg;
  return parameter.kind === 'arg' ? parameter : undefined;
}

function inputOf(name: string, declared: Declaration, constraints?: Constraints): Input {
  const isList = declared.typeOptions.array === true;
  return { name, constraints, isList, fields: fieldsOf(declared.getType()) };
}

function fieldsOf(type: unknown): Input[] | undefined {
  if (!isInputType(type)) return undefined;
  const known = inputTypes.get(type);
  if (known) return known;
  // Before it is filled, since a type may hold itself.
  const fields: Input[] = [];
  inputTypes.set(type, fields);
  // An input type inherits only as long as each parent is one.
  const line = lineOf(type);
  const end = line.findIndex((one) => !isInputType(one));
  for (const field of declaredIn(end < 0 ? line : line.slice(0, end))) {
    fields.push(inputOf(field.name, field, constraintsOf(type, field.name)));
  }
  return fields;
}

function isInputType(type: unknown): type is object {
  return getMetadataStorage().inputTypes.some(({ target }) => target === type);
}

/** A class and its ancestors. */
function lineOf(type: unknown): object[] {
  return typeof type === 'function' ? [type, ...lineOf(Object.getPrototypeOf(type))] : [];
}

/** The fields of these classes. One that a child declares again is the child's. */
function declaredIn(line: readonly object[]): Storage['fields'] {
  const { fields } = getMetadataStorage();
  const own = line.toReversed().flatMap((one) => fields.filter(({ target }) => target === one));
  return [...new Map(own.map((field) => [field.name, field])).values()];
}
