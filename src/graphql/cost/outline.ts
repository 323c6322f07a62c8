import { Kind, SchemaMetaFieldDef, TypeMetaFieldDef } from 'graphql';
import { getNamedType, getNullableType, isInterfaceType, isListType, isObjectType } from 'graphql';
import type { DocumentNode, FieldNode, FragmentDefinitionNode, GraphQLField } from 'graphql';
import type { GraphQLNamedType, GraphQLSchema, OperationDefinitionNode } from 'graphql';
import type { ASTNode, SelectionSetNode, ValueNode } from 'graphql';
import { RowhouseError } from '../../errors.js';
import { LIMITS } from '../../settings/limits.js';

/** A field of the reply, with fragments spread and repeats merged. */
export interface Branch {
  /** The most items that the field returns when no `first` says so. Undefined if it is no list. */
  listSize: number | undefined;
  /** Its `first` arguments: numbers, or the names of variables. */
  first: (number | string)[];
  defaultFirst: number | undefined;
  /** The length of its arguments in the query's text, and each variable among them. */
  argumentLength: number;
  variables: string[];
  repeats: number;
  children: Map<string, Branch>;
}

type Field = GraphQLField<unknown, unknown>;

export function tooComplex(problem: string): RowhouseError {
  return new RowhouseError('QUERY_TOO_COMPLEX', `The query ${problem}.`);
}

/**
 * The shape of each operation's reply. This runs before validation, whose time it bounds, so it
 * takes any document: with unknown fields, or fragments that spread each other without end.
 */
export function outline(
  schema: GraphQLSchema,
  document: DocumentNode,
): Map<OperationDefinitionNode, Branch> {
  const fragments = new Map<string, FragmentDefinitionNode>();
  const entered = new Set<FragmentDefinitionNode>();
  const reached = new Set<FragmentDefinitionNode>();
  const operations = new Map<OperationDefinitionNode, Branch>();
  const defaultLengths = new Map<string, number>();
  let selections = 0;
  let spreads = 0;

  for (const definition of document.definitions) {
    if (definition.kind === Kind.FRAGMENT_DEFINITION)
      fragments.set(definition.name.value, definition);
  }
  for (const definition of document.definitions) {
    if (definition.kind !== Kind.OPERATION_DEFINITION) continue;
    const root = newBranch(undefined, undefined);
    operations.set(definition, root);
    for (const { variable, defaultValue } of definition.variableDefinitions ?? []) {
      defaultLengths.set(variable.name.value, lengthOf(defaultValue));
    }
    walk(definition.selectionSet, schema.getRootType(definition.operation), root, LIMITS.depth);
  }
  // Validation looks at unused fragments too.
  for (const definition of document.definitions) {
    if (definition.kind !== Kind.FRAGMENT_DEFINITION || reached.has(definition)) continue;
    spread(definition, newBranch(undefined, undefined), LIMITS.introspectionDepth);
  }
  return operations;

  function walk(
    set: SelectionSetNode,
    type: GraphQLNamedType | null | undefined,
    parent: Branch,
    depthLeft: number,
  ): void {
    for (const selection of set.selections) {
      countSelection();
      if (selection.kind === Kind.FIELD) {
        addField(selection, type, parent, depthLeft);
        continue;
      }
      if (++spreads > LIMITS.spreads)
        throw tooComplex(`spreads more than ${LIMITS.spreads} fragments`);
      if (selection.kind === Kind.FRAGMENT_SPREAD) {
        spread(fragments.get(selection.name.value), parent, depthLeft);
      } else {
        const condition = selection.typeCondition?.name.value;
        walk(
          selection.selectionSet,
          condition ? schema.getType(condition) : type,
          parent,
          depthLeft,
        );
      }
    }
  }

  function countSelection(): void {
    if (++selections <= LIMITS.selections) return;
    throw tooComplex(
      `has more than ${LIMITS.selections} selections and variables, with its fragments spread`,
    );
  }

  function spread(
    fragment: FragmentDefinitionNode | undefined,
    parent: Branch,
    depthLeft: number,
  ): void {
    if (!fragment || entered.has(fragment)) return;
    entered.add(fragment);
    reached.add(fragment);
    walk(
      fragment.selectionSet,
      schema.getType(fragment.typeCondition.name.value),
      parent,
      depthLeft,
    );
    entered.delete(fragment);
  }

  function addField(
    node: FieldNode,
    type: GraphQLNamedType | null | undefined,
    parent: Branch,
    depthLeft: number,
  ): void {
    if (depthLeft === 0) throw tooComplex(`is more than ${LIMITS.depth} fields deep`);
    const meta = [SchemaMetaFieldDef, TypeMetaFieldDef].find(
      ({ name }) => name === node.name.value,
    );
    const hasFields = isObjectType(type) || isInterfaceType(type);
    const field = meta ?? (hasFields ? type.getFields()[node.name.value] : undefined);
    const key = (node.alias ?? node.name).value;
    if (key.length > LIMITS.aliasLength) {
      throw tooComplex(`has a name of more than ${LIMITS.aliasLength} characters`);
    }
    const branch = parent.children.get(key) ?? newBranch(type, field);
    parent.children.set(key, branch);
    if (++branch.repeats > LIMITS.repeats) {
      throw tooComplex(`repeats a field more than ${LIMITS.repeats} times`);
    }

    for (const { value } of node.arguments ?? []) {
      branch.argumentLength += lengthOf(value);
      for (const name of variablesIn(value)) {
        countSelection();
        branch.variables.push(name);
        branch.argumentLength += defaultLengths.get(name) ?? 0;
      }
    }

    const first = node.arguments?.find(({ name }) => name.value === 'first')?.value;
    if (first?.kind === Kind.INT) branch.first.push(Number(first.value));
    else if (first?.kind === Kind.VARIABLE) branch.first.push(first.name.value);
    else if (branch.defaultFirst !== undefined) branch.first.push(branch.defaultFirst);

    if (!node.selectionSet) return;
    const below = meta && type === schema.getQueryType() ? LIMITS.introspectionDepth : depthLeft;
    walk(node.selectionSet, field && getNamedType(field.type), branch, below - 1);
  }
}

export function countBranches({ children }: Branch): number {
  return [...children.values()].reduce((sum, child) => sum + countBranches(child), 1);
}

function lengthOf(node: ASTNode | undefined): number {
  return node?.loc ? node.loc.end - node.loc.start : 0;
}

function variablesIn(value: ValueNode): string[] {
  if (value.kind === Kind.LIST) return value.values.flatMap(variablesIn);
  if (value.kind === Kind.OBJECT) return value.fields.flatMap((field) => variablesIn(field.value));
  return value.kind === Kind.VARIABLE ? [value.name.value] : [];
}

function newBranch(parent: GraphQLNamedType | null | undefined, field: Field | undefined): Branch {
  const first = field?.args.find(({ name }) => name === 'first');
  return {
    listSize: field && isListType(getNullableType(field.type)) ? sizeOf(parent, field) : undefined,
    first: [],
    defaultFirst:
      first && (typeof first.defaultValue === 'number' ? first.defaultValue : LIMITS.first),
    argumentLength: 0,
    variables: [],
    repeats: 0,
    children: new Map(),
  };
}

function sizeOf(parent: GraphQLNamedType | null | undefined, field: Field): number {
  // Typical sizes. With the largest ones the standard introspection query would be refused.
  if (parent?.name.startsWith('__') && field.name !== 'types') return 3;
  const { maxItems } = field.extensions;
  return typeof maxItems === 'number' ? maxItems : LIMITS.first;
}
