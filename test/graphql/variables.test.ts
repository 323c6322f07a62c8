import fc from 'fast-check';
import { GraphQLError, buildSchema, getVariableValues, parse } from 'graphql';
import { coerceVariables } from '../../src/graphql/cost/variables.js';

const schema = buildSchema(`
  scalar Even enum Kind { A } input Box { tags: [String!], kind: Kind = A, inner: [Box!], even: Even }
  type Query { a: Int, id: ID }`);
schema.getType('Even').parseValue = (value) => {
  if (value === 2) return value;
  throw new GraphQLError('Not even', { extensions: { code: 'ODD', hint: 2 } });
};
const [operation] = parse(`query (
  $tags: [String!], $box: Box,
  $id: ID! = 1, $grid: [[Int]!]!) { a }`).definitions;

const text = fc.constantFrom('A', 'B', null, 1);
const tags = fc.oneof(text, fc.array(text, { maxLength: 3 }));
const some = (fields) => fc.record(fields, { requiredKeys: [] });
const box = (depth) =>
  some({
    tags,
    kind: text,
    ...(depth && { inner: fc.array(fc.option(box(depth - 1)), { maxLength: 2 }) }),
  });
const grid = fc.option(fc.array(fc.option(fc.array(text, { maxLength: 2 })), { maxLength: 2 }));

function ours(given) {
  try {
    return { coerced: { ...coerceVariables(schema, operation, given, false) } };
  } catch (refusal) {
    if (!refusal.errors) throw refusal;
    return { errors: refusal.errors.map((error) => error.toJSON()) };
  }
}

test('variables get the values, messages and locations that graphql-js gives them', () => {
  const property = fc.property(some({ tags, box: box(2), id: text, grid }), (given) => {
    const { coerced, errors } = getVariableValues(schema, operation.variableDefinitions, given);
    if (!errors) return void expect(ours(given)).toEqual({ coerced });
    fc.pre(errors.length < 20);
    const places = new Set(errors.map(({ locations }) => JSON.stringify(locations[0])));
    expect(ours(given).errors).toEqual([
      {
        message: errors.map(({ message }) => message).join('\n'),
        locations: [...places].map((place) => JSON.parse(place)),
        extensions: { code: 'BAD_USER_INPUT', fields: errors.map(() => expect.any(Object)) },
      },
    ]);
  });
  fc.assert(property, { seed: 14, numRuns: 500 });
});

test("a scalar's error keeps its code", () => {
  expect(ours({ grid: [], box: { even: 3 } }).errors).toEqual([
    {
      message: 'Variable "$box" got invalid value 3 at "box.even"; Not even',
      locations: [{ line: 2, column: 21 }],
      extensions: {
        code: 'ODD',
        hint: 2,
        fields: [{ field: 'even', message: 'is not valid (Not even)' }],
      },
    },
  ]);
});

test('an object with a wrong field is not repeated', () => {
  expect(ours({ grid: [], box: { password: 'hunter2' } }).errors[0].message).toBe(
    'Variable "$box" got invalid value; Field "password" is not defined by type "Box".',
  );
});
