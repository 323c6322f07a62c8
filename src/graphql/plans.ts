import { GraphQLError, Kind, NoSchemaIntrospectionCustomRule } from 'graphql';
import { execute, getOperationAST, parse, specifiedRules, validate } from 'graphql';
import type { DocumentNode, ExecutionResult } from 'graphql';
import type { GraphQLSchema, OperationDefinitionNode, ValidationRule } from 'graphql';
import { collectFields } from 'graphql/execution/collectFields.js';
import { LRUCache } from 'lru-cache';
import type { GraphQLRequest } from '../operation/feature.js';
import { LIMITS } from '../settings/limits.js';
import { checkCost } from './cost/cost.js';
import { outline, countBranches, tooComplex, type Branch } from './cost/outline.js';
import { coerceVariables } from './cost/variables.js';
import {
  compileSteps,
  hasVariableDirective,
  type Fragments,
  type Step,
} from './engine/compile-steps.js';
import { StepRun } from './engine/run-steps.js';

export interface RootField {
  /** Its alias, or its name. */
  key: string;
  /** Such as `Query.posts`. */
  field: string;
}

/** A request that is valid and within the limits. */
export interface Plan {
  document: DocumentNode;
  operation: OperationDefinitionNode;
  /** Without `__typename` and the like. An operation with none is introspection. */
  rootFields: RootField[];
  execute(contextValue: unknown, rootValue?: unknown): ExecutionResult | Promise<ExecutionResult>;
}

/** A request that GraphQL itself rejects. */
export class InvalidRequest extends Error {
  constructor(
    readonly code: string,
    readonly errors: readonly GraphQLError[],
  ) {
    super(errors[0]?.message);
  }
}

interface Prepared {
  document: DocumentNode;
  fragments: Fragments;
  operations: Map<OperationDefinitionNode, { root: Branch; steps: Step[] | undefined }>;
}

/** Parsed, a query takes about a hundred times the memory of its text. */
export const DOCUMENT_CACHE = { max: 1000, maxSize: 512 * 1024 };

/** A field of the reply takes as much as this many characters do. Fragments can multiply fields. */
const FIELD_WEIGHT = 8;

export const PARSE_OPTIONS = { maxTokens: LIMITS.tokens, maxComments: LIMITS.tokens };

/** Parses, validates, weighs and compiles the requests to one schema. Valid documents are cached. */
export class Plans {
  readonly #prepared = new LRUCache<string, Prepared>(DOCUMENT_CACHE);
  readonly #rules: readonly ValidationRule[];
  readonly #hideSuggestions: boolean;

  constructor(
    readonly schema: GraphQLSchema,
    introspection: boolean,
  ) {
    // "Did you mean …?" would give away the names that introspection keeps back.
    this.#hideSuggestions = !introspection;
    this.#rules = introspection
      ? specifiedRules
      : [...specifiedRules, NoSchemaIntrospectionCustomRule];
  }

  plan(request: GraphQLRequest): Plan {
    const { schema } = this;
    const { operationName } = request;
    const { document, fragments, operations } =
      this.#prepared.get(request.query) ?? this.#prepare(request);
    const operation = getOperationAST(document, operationName);
    const rootType = operation && schema.getRootType(operation.operation);
    const { root, steps } = (operation && operations.get(operation)) ?? {};
    if (!operation || !rootType || !root) throw unresolved(operation, operationName);

    const sent = request.variables ?? {};
    const variableValues = coerceVariables(schema, operation, sent, this.#hideSuggestions);
    checkCost(root, variableValues, sent);

    const rootFields: RootField[] = [];
    const { selectionSet } = operation;
    const selected =
      steps?.map(({ key, nodes }) => [key, nodes] as const) ??
      collectFields(schema, fragments, variableValues, rootType, selectionSet);
    for (const [key, nodes] of selected) {
      const name = nodes[0]?.name.value ?? '__';
      if (!name.startsWith('__')) rootFields.push({ key, field: `${rootType.name}.${name}` });
    }
    return {
      document,
      operation,
      rootFields,
      execute(contextValue, rootValue) {
        if (!steps) {
          return execute({
            schema,
            document,
            operationName,
            variableValues: sent,
            contextValue,
            rootValue,
          });
        }
        return new StepRun({
          schema,
          fragments,
          operation,
          variableValues,
          contextValue,
          rootValue,
        }).run(steps);
      },
    };
  }

  #prepare({ query, document = parseQuery(query) }: GraphQLRequest): Prepared {
    const outlines = outline(this.schema, document);
    // graphql-js would search the text for the line of every error, and a query can have thousands
    // of both. Replies take lines from the tokens.
    if (document.loc) document.loc.source.body = '';
    const options = { maxErrors: 20, hideSuggestions: this.#hideSuggestions };
    const errors = validate(this.schema, document, this.#rules, options);
    if (errors.length > 0) throw new InvalidRequest('GRAPHQL_VALIDATION_FAILED', errors);
    const fragments = Object.create(null) as Fragments;
    for (const definition of document.definitions) {
      if (definition.kind === Kind.FRAGMENT_DEFINITION)
        fragments[definition.name.value] = definition;
    }
    const prepared: Prepared = { document, fragments, operations: new Map() };
    const fixed = !hasVariableDirective(document);
    let size = query.length;
    for (const [operation, root] of outlines) {
      const steps = fixed ? compileSteps(this.schema, fragments, operation) : undefined;
      prepared.operations.set(operation, { root, steps });
      size += FIELD_WEIGHT * countBranches(root);
    }
    this.#prepared.set(query, prepared, { size });
    return prepared;
  }
}

function parseQuery(query: string): DocumentNode {
  try {
    return parse(query, PARSE_OPTIONS);
  } catch (error) {
    throw syntaxFault(error as Error);
  }
}

/** The parser gives up on too many tokens, and its stack on too deep a nesting. */
export function syntaxFault(error: Error): Error {
  if (/^Syntax Error: Document contains more|^Maximum call stack/.test(error.message)) {
    return tooComplex(`has more than ${LIMITS.tokens} tokens or comments, or is nested too deeply`);
  }
  return error instanceof GraphQLError
    ? new InvalidRequest('GRAPHQL_PARSE_FAILED', [error])
    : error;
}

function unresolved(
  operation: OperationDefinitionNode | null | undefined,
  name: string | null | undefined,
): InvalidRequest {
  if (operation) {
    const error = new GraphQLError(`This service has no ${operation.operation}s.`);
    return new InvalidRequest('GRAPHQL_VALIDATION_FAILED', [error]);
  }
  const message = name ? 'No operation has this operationName.' : 'Send an operationName.';
  return new InvalidRequest('OPERATION_RESOLUTION_FAILURE', [new GraphQLError(message)]);
}
