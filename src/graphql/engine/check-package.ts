import { GraphQLInt, Kind, buildSchema, parse, version } from 'graphql';
import type { FragmentDefinitionNode, GraphQLObjectType, OperationDefinitionNode } from 'graphql';
import { collectFields } from 'graphql/execution/collectFields.js';
import { inspect } from 'graphql/jsutils/inspect.js';
import { isIterableObject } from 'graphql/jsutils/isIterableObject.js';
import { isPromise } from 'graphql/jsutils/isPromise.js';
import { Int } from 'type-graphql';
import { Program, type Selection } from './compile-steps.js';

const TESTED = '16.15';
const SCHEMA = 'type Query { one: Query, two: Int }';
const QUERY = `
  { a: one { two ...More } a: one { b: two @skip(if: true) d: two } c: two }
  query ($on: Boolean!, $off: Boolean!) { one @include(if: $on) { two } two @include(if: $off) }
  fragment More on Query { two __typename }`;

/**
 * The engine calls functions that are private to graphql-js, and the user's project chooses the
 * version. So each is tried on a case whose answer is known.
 */
export function checkGraphQLPackage(): void {
  if (Int !== GraphQLInt) {
    throw new Error(
      'Rowhouse and type-graphql have loaded two copies of the package "graphql". Run: npm dedupe',
    );
  }
  const message = `Rowhouse cannot work with graphql ${version}. Run: npm install graphql@${TESTED}`;
  let answers: string[];
  try {
    answers = tryInternals();
  } catch (cause) {
    throw new Error(message, { cause });
  }
  const known = [
    'a=one*2(two=two*2 __typename=__typename*1 d=two*1) c=two*1',
    'one',
    'true false true false',
    '["a"]',
  ];
  if (known.some((answer, index) => answer !== answers[index])) throw new Error(message);
}

function tryInternals(): string[] {
  const schema = buildSchema(SCHEMA);
  const [fixed, varying, More] = parse(QUERY).definitions as [
    OperationDefinitionNode,
    OperationDefinitionNode,
    FragmentDefinitionNode,
  ];
  const query = schema.getQueryType() as GraphQLObjectType;
  const fields = collectFields(schema, {}, { on: true, off: false }, query, varying.selectionSet);
  const program = new Program(schema, { More }, fixed, {});
  return [
    outline(program, program.root),
    [...fields].map(([key, [node]]) => node?.kind === Kind.FIELD && key).join(),
    [
      isPromise({ then() {} }),
      isPromise({}),
      isIterableObject(new Set()),
      isIterableObject('a'),
    ].join(' '),
    inspect(['a']),
  ];
}

function outline(program: Program, { steps }: Selection): string {
  return steps
    .map((step) => {
      const { key, field, nodes, shape } = step;
      const inner = shape.object ? `(${outline(program, program.below(step, shape.object))})` : '';
      return `${key}=${field.name}*${nodes.length}${inner}`;
    })
    .join(' ');
}
