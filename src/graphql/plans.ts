import { GraphQLError, Kind, NoSchemaIntrospectionCustomRule } from 'graphql';
import { getOperationAST, specifiedRules, validate } from 'graphql';
import type { DocumentNode, ExecutionResult } from 'graphql';
import type { GraphQLSchema, OperationDefinitionNode, ValidationRule } from 'graphql';
import { LRUCache } from 'lru-cache';
import type { GraphQLRequest } from '../operation/feature.js';
import { limitsWith } from '../settings/limits.js';
import { checkCost } from './cost/cost.js';
import { outline, countBranches, type Branch } from './cost/outline.js';
import { coerceVariables, type Variables } from './cost/variables.js';
import { DOCUMENT_CACHE, parseQuery } from './documents.js';
import { Program, conditionsIn, type Fragments } from './engine/compile-steps.js';
import { StepRun, type Intercept } from './engine/run-steps.js';
import { invalidRequest, type InvalidRequest } from './invalid-request.js';

export interface RootField {
  /** Its alias, or its name. */
  key: string;
  /** Such as `Query.posts`. */
  field: string;
}

/** The operation that a request has chosen from a valid document. */
export interface Choice {
  document: DocumentNode;
  operation: OperationDefinitionNode;
  /** Throws unless the variables are valid, and the operation with them is within the limits. */
  plan(variables: GraphQLRequest['variables'], intercept?: Intercept): Plan;
}

export interface Plan {
  document: DocumentNode;
  operation: OperationDefinitionNode;
  /** As they were sent. */
  variables: Variables;
  /** Without `__typename` and the like. An operation with none is introspection. */
  rootFields: RootField[];
  /** A plugin's, which takes the place of execution. */
  answer?: ExecutionResult;
  execute(contextValue: unknown, rootValue?: unknown): Promise<ExecutionResult>;
}

interface Prepared {
  query: string;
  document: DocumentNode;
  fragments: Fragments;
  conditions: string[];
  /** An operation has a program for each setting of the conditions that it has been sent with. */
  operations: Map<OperationDefinitionNode, { root: Branch; programs: Map<string, Program> }>;
  size: number;
}

/** A branch or a step takes as much memory as this many characters of a query do. */
const FIELD_WEIGHT = 4;

/** `_service` gives a Federation subgraph's schema. */
const INTROSPECTION = /^(__|_service$)/;

/** Parses, validates, weighs and compiles the requests to one schema. Valid documents are cached. */
export class Plans {
  readonly #prepared = new LRUCache<string, Prepared>(DOCUMENT_CACHE);
  readonly #rules: readonly ValidationRule[];
  readonly #hideSuggestions: boolean;

  constructor(
    readonly schema: GraphQLSchema,
    introspection: boolean,
    private readonly limits = limitsWith(),
  ) {
    // "Did you mean …?" would give away the names that introspection keeps back.
    this.#hideSuggestions = !introspection;
    this.#rules = introspection
      ? specifiedRules
      : [...specifiedRules, NoSchemaIntrospectionCustomRule];
  }

  /** Whether this document has been found valid, and is still kept. */
  has(query: string): boolean {
    return this.#prepared.has(query);
  }

  choose(request: GraphQLRequest): Choice {
    const { schema } = this;
    const prepared = this.#prepared.get(request.query) ?? this.#prepare(request);
    const { document } = prepared;
    const operation = getOperationAST(document, request.operationName);
    const rootType = operation && schema.getRootType(operation.operation);
    const { root, programs } = (operation && prepared.operations.get(operation)) ?? {};
    if (!operation || !rootType || !root || !programs) {
      throw unresolved(operation, request.operationName);
    }

    const plan: Choice['plan'] = (given, intercept) => {
      const variables = given ?? {};
      const variableValues = coerceVariables(schema, operation, variables, this.#hideSuggestions);
      checkCost(root, variableValues, variables, this.limits);
      const settings = prepared.conditions.map((name) => variableValues[name]);
      const program = programs.get(settings.join()) ?? this.#compile(prepared, operation, settings);
      const selection = program.root;
      const rootFields = selection.steps
        .filter(({ field }) => !INTROSPECTION.test(field.name))
        .map(({ key, field }) => ({ key, field: `${rootType.name}.${field.name}` }));
      const execute: Plan['execute'] = (contextValue, rootValue) =>
        new StepRun(program, { variableValues, contextValue, rootValue, intercept }).run(selection);
      return { document, operation, variables, rootFields, execute };
    };
    return { document, operation, plan };
  }

  #prepare({ query, document = parseQuery(query) }: GraphQLRequest): Prepared {
    const outlines = outline(this.schema, document, this.limits);
    // graphql-js would search the text for the line of every error, and a query can have thousands
    // of both. Replies take lines from the tokens.
    if (document.loc) document.loc.source.body = '';
    const options = { maxErrors: 20, hideSuggestions: this.#hideSuggestions };
    const errors = validate(this.schema, document, this.#rules, options);
    if (errors.length > 0) throw invalidRequest('GRAPHQL_VALIDATION_FAILED', errors);
    const fragments = Object.create(null) as Fragments;
    for (const definition of document.definitions) {
      if (definition.kind === Kind.FRAGMENT_DEFINITION)
        fragments[definition.name.value] = definition;
    }
    const conditions = conditionsIn(document);
    const operations: Prepared['operations'] = new Map();
    let branches = 0;
    for (const [operation, root] of outlines) {
      operations.set(operation, { root, programs: new Map() });
      branches += countBranches(root);
    }
    const prepared = { query, document, fragments, conditions, operations, size: query.length };
    this.#grow(prepared, branches);
    return prepared;
  }

  #compile(prepared: Prepared, operation: OperationDefinitionNode, settings: unknown[]): Program {
    const { fragments, conditions, operations } = prepared;
    const values = Object.fromEntries(conditions.map((name, index) => [name, settings[index]]));
    const grow = (steps: number): void => this.#grow(prepared, steps);
    const program = new Program(this.schema, fragments, operation, values, grow);
    operations.get(operation)?.programs.set(settings.join(), program);
    grow(conditions.length);
    return program;
  }

  /** Fragments, unions and conditions multiply a document's fields, so it is weighed as it grows. */
  #grow(prepared: Prepared, fields: number): void {
    this.#prepared.delete(prepared.query);
    this.#prepared.set(prepared.query, prepared, {
      size: (prepared.size += FIELD_WEIGHT * fields),
    });
  }
}

function unresolved(
  operation: OperationDefinitionNode | null | undefined,
  name: string | null | undefined,
): InvalidRequest {
  if (operation) {
    const error = new GraphQLError(`This service has no ${operation.operation}s.`);
    return invalidRequest('GRAPHQL_VALIDATION_FAILED', [error]);
  }
  const message = name ? 'No operation has this operationName.' : 'Send an operationName.';
  return invalidRequest('OPERATION_RESOLUTION_FAILURE', [new GraphQLError(message)]);
}
