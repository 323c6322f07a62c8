import { Kind, SchemaMetaFieldDef, TypeMetaFieldDef } from 'graphql';
import { getNamedType, getNullableType, isInterfaceType, isListType, isObjectType } from 'graphql';
import type { DocumentNode, FieldNode, FragmentDefinitionNode, GraphQLField } from 'graphql';
import type { GraphQLNamedType, GraphQLSchema, OperationDefinitionNode } from 'graphql';
import type { ASTNode, SelectionSetNode, ValueNode } from 'graphql';
import { RowhouseError } from '../../errors.js';
import { LIMITS, type Limits } from '../../settings/limits.js';

/** A field of the reply, with fragments spread and repeats merged. */
export interface Branch {
  /** The most items that the field returns when no `first` says so. Undefined if it is no list. */
  listSize: number | undefined;
  /** Its uses whose cost depends on their arguments. */
  uses: Use[];
  /** The length of its arguments in the query's text, and each variable among them. */
  argumentLength: number;
  variables: string[];
  repeats: number;
  children: Map<string, Branch>;
}

type Field = GraphQLField<unknown, unknown>;

export interface Use {
  node: FieldNode;
  field: Field;
}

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
  limits: Limits,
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
    walk(definition.selectionSet, schema.getRootType(definition.operation), root, limits.depth);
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
    if (depthLeft === 0) throw tooComplex(`is more than ${limits.depth} fields deep`);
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

    // Each type that implements an interface may give the field a cost of its own.
    const owners = isInterfaceType(type) ? schema.getPossibleTypes(type) : [];
    for (const own of [field, ...owners.map((owner) => owner.getFields()[node.name.value])]) {
      if (own && isWeighed(own)) branch.uses.push({ node, field: own });
    }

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
  return {
    listSize: field && isListType(getNullableType(field.type)) ? sizeOf(parent, field) : undefined,
    uses: [],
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

function isWeighed({ name, args, extensions }: Field): boolean {
  const paged = args.some((arg) => arg.name === 'first');
  return paged || name === '_entities' || extensions.complexity !== undefined;
}
