import { defaultFieldResolver, getNullableType, isLeafType, isListType } from 'graphql';
import { Kind, isNonNullType, isObjectType, visit } from 'graphql';
import type { DocumentNode, FieldNode, FragmentDefinitionNode, GraphQLField } from 'graphql';
import type { GraphQLFieldResolver, GraphQLLeafType, GraphQLObjectType } from 'graphql';
import type { GraphQLOutputType, GraphQLSchema, OperationDefinitionNode } from 'graphql';
import { collectFields, collectSubfields } from 'graphql/execution/collectFields.js';
import { getFieldDef } from 'graphql/execution/execute.js';

export type Fragments = Record<string, FragmentDefinitionNode>;

/** One field of the reply, with all that does not change from row to row. */
export interface Step {
  key: string;
  nodes: readonly FieldNode[];
  parentType: GraphQLObjectType;
  field: GraphQLField<unknown, unknown>;
  resolve: GraphQLFieldResolver<unknown, unknown>;
  shape: Shape;
}

/** Exactly one of `leaf`, `item` and `steps` is set. */
export interface Shape {
  required: boolean;
  leaf: GraphQLLeafType | undefined;
  item: Shape | undefined;
  steps: Step[] | undefined;
}

/**
 * The steps of a valid operation without variable directives. Undefined if they depend on the rows,
 * as with a union or an interface: graphql-js executes those.
 */
export function compileSteps(
  schema: GraphQLSchema,
  fragments: Fragments,
  operation: OperationDefinitionNode,
): Step[] | undefined {
  const rootType = schema.getRootType(operation.operation);
  if (!rootType) return undefined;
  let fixed = true;
  const root = collectFields(schema, fragments, {}, rootType, operation.selectionSet);
  const steps = stepsOf(rootType, root);
  return fixed ? steps : undefined;

  function stepsOf(parentType: GraphQLObjectType, fields: typeof root): Step[] {
    // Results are ordinary objects, on which this alias would set the prototype.
    if (parentType.isTypeOf || fields.has('__proto__')) fixed = false;
    return [...fields].map(([key, nodes]) => {
      const field = getFieldDef(schema, parentType, nodes[0] as FieldNode) as Step['field'];
      const resolve = field.resolve ?? defaultFieldResolver;
      return { key, nodes, parentType, field, resolve, shape: shapeOf(field.type, nodes) };
    });
  }

  function shapeOf(type: GraphQLOutputType, nodes: readonly FieldNode[]): Shape {
    const inner = getNullableType(type);
    const shape: Shape = {
      required: isNonNullType(type),
      leaf: isLeafType(inner) ? inner : undefined,
      item: isListType(inner) ? shapeOf(inner.ofType, nodes) : undefined,
      steps: isObjectType(inner)
        ? stepsOf(inner, collectSubfields(schema, fragments, {}, inner, nodes))
        : undefined,
    };
    if (!shape.leaf && !shape.item && !shape.steps) fixed = false;
    return shape;
  }
}

/** With `@include(if: $variable)`, the fields depend on the request. */
export function hasVariableDirective(document: DocumentNode): boolean {
  let found = false;
  visit(document, {
    Directive(directive) {
      found ||= directive.arguments?.some(({ value }) => value.kind === Kind.VARIABLE) ?? false;
    },
  });
  return found;
}
