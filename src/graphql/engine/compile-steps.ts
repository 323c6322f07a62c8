import { defaultFieldResolver, getNullableType, isLeafType, isListType } from 'graphql';
import {
  Kind,
  TypeNameMetaFieldDef,
  isAbstractType,
  isNonNullType,
  isObjectType,
  visit,
} from 'graphql';
import type { DocumentNode, FieldNode, FragmentDefinitionNode, GraphQLField } from 'graphql';
import type { GraphQLFieldResolver, GraphQLLeafType, GraphQLObjectType } from 'graphql';
import type { GraphQLAbstractType, GraphQLOutputType } from 'graphql';
import type { GraphQLSchema, OperationDefinitionNode } from 'graphql';
import { collectFields, collectSubfields } from 'graphql/execution/collectFields.js';
import { getFieldDef } from 'graphql/execution/execute.js';
import { compileArguments } from './argument-values.js';
import { isSourceOnly } from './source-only.js';

export type Fragments = Record<string, FragmentDefinitionNode>;

export type Read = (source: unknown) => unknown;

/** The fields that an operation asks of an object of one type, at one place. */
export interface Selection {
  steps: Step[];
  /** One of them has the alias `__proto__`, which on an ordinary object would set the prototype. */
  bare: boolean;
}

/** One field of the reply, with all that does not change from row to row. */
export interface Step {
  key: string;
  nodes: readonly FieldNode[];
  parentType: GraphQLObjectType;
  field: GraphQLField<unknown, unknown>;
  resolve: GraphQLFieldResolver<unknown, unknown>;
  /** In place of `resolve`, for a field that needs nothing but its source. */
  read: Read | undefined;
  argumentsOf(variables: Record<string, unknown>): Record<string, unknown>;
  shape: Shape;
  /** What is asked of its value, for each type that a value has had so far. */
  selections: Map<GraphQLObjectType, Selection> | undefined;
}

/** Exactly one of `leaf`, `item`, `object` and `abstract` is set. */
export interface Shape {
  required: boolean;
  leaf: GraphQLLeafType | undefined;
  item: Shape | undefined;
  object: GraphQLObjectType | undefined;
  abstract: GraphQLAbstractType | undefined;
}

/**
 * A valid operation as steps, for one setting of its `@skip` and `@include`. A selection is compiled
 * when a value first needs it, since nested unions allow far more than any reply holds.
 */
export class Program {
  #root: Selection | undefined;

  constructor(
    readonly schema: GraphQLSchema,
    readonly fragments: Fragments,
    readonly operation: OperationDefinitionNode,
    private readonly conditions: Record<string, unknown>,
    private readonly onGrowth: (steps: number) => void = () => undefined,
  ) {}

  get root(): Selection {
    if (this.#root) return this.#root;
    const { schema, fragments, operation, conditions } = this;
    const type = schema.getRootType(operation.operation) as GraphQLObjectType;
    const fields = collectFields(schema, fragments, conditions, type, operation.selectionSet);
    return (this.#root = this.#compile(type, fields));
  }

  below(step: Step, type: GraphQLObjectType): Selection {
    const known = step.selections?.get(type);
    if (known) return known;
    const fields = collectSubfields(this.schema, this.fragments, this.conditions, type, step.nodes);
    const selection = this.#compile(type, fields);
    (step.selections ??= new Map()).set(type, selection);
    return selection;
  }

  #compile(parentType: GraphQLObjectType, fields: Map<string, readonly FieldNode[]>): Selection {
    const steps = [...fields].map(([key, nodes]): Step => {
      const node = nodes[0] as FieldNode;
      const field = getFieldDef(this.schema, parentType, node) as Step['field'];
      return {
        key,
        nodes,
        parentType,
        field,
        resolve: field.resolve ?? defaultFieldResolver,
        read: readerOf(field, parentType),
        argumentsOf: compileArguments(field, node),
        shape: shapeOf(field.type),
        selections: undefined,
      };
    });
    this.onGrowth(steps.length + 1);
    return { steps, bare: fields.has('__proto__') };
  }
}

function readerOf(field: Step['field'], { name }: GraphQLObjectType): Read | undefined {
  if (field === TypeNameMetaFieldDef) return () => name;
  return isSourceOnly(field.resolve) ? field.resolve : undefined;
}

function shapeOf(type: GraphQLOutputType): Shape {
  const inner = getNullableType(type);
  return {
    required: isNonNullType(type),
    leaf: isLeafType(inner) ? inner : undefined,
    item: isListType(inner) ? shapeOf(inner.ofType) : undefined,
    object: isObjectType(inner) ? inner : undefined,
    abstract: isAbstractType(inner) ? inner : undefined,
  };
}

/** The variables that decide, through `@skip` and `@include`, which fields a request gets. */
export function conditionsIn(document: DocumentNode): string[] {
  const names = new Set<string>();
  visit(document, {
    Directive({ name, arguments: [condition] = [] }) {
      const decides = name.value === 'skip' || name.value === 'include';
      if (decides && condition?.value.kind === Kind.VARIABLE) names.add(condition.value.name.value);
    },
  });
  return [...names];
}
