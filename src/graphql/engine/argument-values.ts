import { Kind, getArgumentValues, getNullableType, isSpecifiedScalarType } from 'graphql';
import { isEnumType, isNonNullType, isScalarType, valueFromAST } from 'graphql';
import type { FieldNode, GraphQLArgument, GraphQLField, ValueNode } from 'graphql';

type Values = Record<string, unknown>;

/** Where an argument's value is. Undefined in both means that it has none. */
interface Origin {
  name: string;
  required: boolean;
  variable: string | undefined;
  /** The literal, or the default. */
  otherwise: unknown;
}

/** What `getArgumentValues` gives, without reading the field's syntax again for each row. */
export function compileArguments(
  field: GraphQLField<unknown, unknown>,
  node: FieldNode,
): (variables: Values) => Values {
  if (field.args.length === 0) return noArguments;
  const inFull = (variables: Values): Values => getArgumentValues(field, node, variables);
  const origins = field.args.map((argument) =>
    originOf(argument, node.arguments?.find(({ name }) => name.value === argument.name)?.value),
  );
  if (!origins.every((origin) => origin !== undefined)) return inFull;
  return (variables) => {
    const values: Values = {};
    for (const { name, required, variable, otherwise } of origins) {
      const value =
        variable && Object.hasOwn(variables, variable) ? variables[variable] : otherwise;
      // Its error is left to graphql-js.
      if (value == null && required) return inFull(variables);
      if (value !== undefined) values[name] = value;
    }
    return values;
  };
}

function noArguments(): Values {
  return {};
}

/** Undefined for a literal that must be made anew for each call, since a resolver could change it. */
function originOf(
  { name, type, defaultValue }: GraphQLArgument,
  given: ValueNode | undefined,
): Origin | undefined {
  const origin = { name, required: isNonNullType(type), variable: undefined };
  if (!given) return { ...origin, otherwise: defaultValue };
  if (given.kind === Kind.VARIABLE) {
    return { ...origin, variable: given.name.value, otherwise: defaultValue };
  }
  const inner = getNullableType(type);
  const isFixed = isEnumType(inner) || (isScalarType(inner) && isSpecifiedScalarType(inner));
  return isFixed ? { ...origin, otherwise: valueFromAST(given, type) } : undefined;
}
