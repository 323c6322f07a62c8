import { setImmediate as tick } from 'node:timers/promises';
import fc from 'fast-check';
import { buildSchema, execute, parse, responsePathAsArray } from 'graphql';
import { compileSteps } from '../../src/graphql/engine/compile-steps.js';
import { Plans } from '../../src/graphql/plans.js';

const FIELDS = `
  id: ID! text: String kind: Kind odd: Odd echo(n: Int = 7, input: Input): String
  grid: [[Int!]] one: Thing sure: Thing! list: [Thing] sureItems: [Thing!] sureList: [Thing!]!`;
const schema = buildSchema(`
  enum Kind { A } scalar Odd input Input { a: Int, b: Int = 2 } union Any = Thing
  type Thing { ${FIELDS} } type Query { ${FIELDS} any: Any } type Mutation { ${FIELDS} }`);
// Lists here have two items, which keeps deep queries within the cost limit.
for (const type of ['Thing', 'Query', 'Mutation']) {
  for (const field of Object.values(schema.getType(type).getFields())) {
    field.extensions = { maxItems: 2 };
  }
}
schema.getType('Odd').serialize = (value) => (value === 'v' ? value : undefined);
const plans = new Plans(schema, true);

const LEAVES = ['id', 'text', 'kind', 'odd', 'grid', '__typename', 'echo', 'echo(n: $n)'];
const OBJECTS = ['one', 'sure', 'list', 'sureItems', 'sureList'];

function selections(depth) {
  const leaf = fc.constantFrom(...LEAVES, 'echo(input: { a: $n })');
  // Fields with one alias must be alike, so an alias is made from its field.
  const aliased = leaf.map((field) => `${field.replace(/\W/g, '')}2: ${field}`);
  const plain = leaf.filter((field) => !field.includes('('));
  const choices = [plain, aliased, plain.map((field) => `${field} @skip(if: true)`)];
  if (depth > 0) {
    const inner = selections(depth - 1);
    const object = fc.tuple(fc.constantFrom(...OBJECTS), inner).map((parts) => parts.join(' '));
    const spread = fc.constantFrom(...OBJECTS).map((field) => `${field} { ...Known }`);
    choices.push(
      object,
      object,
      object,
      spread,
      inner.map((set) => `... ${set}`),
    );
  }
  const set = fc.array(fc.oneof(...choices), { minLength: 1, maxLength: 4 });
  return set.map((fields) => `{ ${fields.join(' ')} }`);
}

const requests = fc
  .tuple(
    fc.constantFrom('query', 'mutation'),
    selections(3),
    fc.constantFrom({}, { n: null }, { n: 3 }),
  )
  .map(([kind, set, variables]) => ({
    query: `${kind} ($n: Int) { ... ${set} used: echo(n: $n) last: one { ...Known } }
      fragment Known on Thing { id text }`,
    variables,
  }));

const FAILURES = [
  () => null,
  () => undefined,
  () => new Error('Returned'),
  () => Symbol('of no type'),
  () => {
    throw new Error('Thrown');
  },
  () => {
    throw 'no Error';
  },
];

/** Rows whose every value, failure and delay follows from its path, by the two functions. */
function world(failureAt, delayAt) {
  const calls = [];
  function at(path, value) {
    const make = FAILURES[failureAt(path)] ?? (() => value);
    const delay = delayAt(path);
    if (delay === 0) return make();
    const promise = (delay === 1 ? Promise.resolve() : tick()).then(make);
    // An executor may leave an item of a list that has failed untouched.
    promise.catch(() => {});
    return delay === 3 ? { then: (...handlers) => promise.then(...handlers) } : promise;
  }
  const resolve = (args, _, { path: place, fieldName, parentType, returnType }) => {
    const path = responsePathAsArray(place).join('.');
    calls.push([path, place.typename, parentType.name, String(returnType)].join(' '));
    const items = (value) => new Set([0, 1].map((n) => at(`${path}.${n}`, { ...value })));
    if (/list|items/i.test(fieldName)) return at(path, items(thing));
    const values = { kind: 'A', echo: JSON.stringify(args), grid: [[1, 2], null, []] };
    return at(path, OBJECTS.includes(fieldName) ? thing : (values[fieldName] ?? 'v'));
  };
  const thing = Object.fromEntries([...LEAVES, ...OBJECTS].map((name) => [name, resolve]));
  return { root: thing, calls };
}

/** What graphql-js gives and what Rowhouse does, as JSON, in which the order of keys counts. */
async function both({ query, variables }, failureAt, delayAt) {
  const [theirs, ours] = [world(failureAt, delayAt), world(failureAt, delayAt)];
  const document = parse(query);
  const results = [
    await execute({ schema, document, variableValues: variables, rootValue: theirs.root }),
    await plans.plan({ query, variables }).execute(undefined, ours.root),
  ];
  return results.map(({ data, errors = [] }, index) => ({
    data: JSON.stringify(data),
    errors: errors.map(({ message, path, nodes }) => ({
      message,
      path,
      at: nodes.map(({ loc }) => loc.start),
    })),
    calls: [theirs, ours][index].calls,
  }));
}

const check = (...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 8, numRuns: 300 });
const never = () => -1;
const failures = fc.func(fc.integer({ min: -20, max: FAILURES.length - 1 }));
const delays = fc.func(fc.nat(3));

describe('compiled operations give what graphql-js gives', () => {
  test('in all of data, errors and calls, when no resolver waits', () =>
    check(requests, failures, async (request, failureAt) => {
      const [theirs, ours] = await both(request, failureAt, () => 0);
      expect(ours).toEqual(theirs);
    }));

  test('in data and errors, when resolvers wait and one fails', () =>
    check(requests, fc.nat(), fc.nat(5), delays, async (request, which, failure, delayAt) => {
      const [{ calls }] = await both(request, never, () => 0);
      const [failing] = calls[which % calls.length].split(' ');
      const results = await both(request, (path) => (path === failing ? failure : -1), delayAt);
      const [theirs, ours] = results.map(({ data, errors }) => ({
        data,
        errors: errors.map((error) => JSON.stringify(error)).sort(),
      }));
      expect(ours).toEqual(theirs);
    }));

  // Which of several errors within one null is told is a race, in graphql-js too.
  test('in data and in the nulls that errors explain, when many fail', () =>
    check(requests, failures, delays, async (request, failureAt, delayAt) => {
      const [theirs, ours] = (await both(request, failureAt, delayAt)).map(({ data, errors }) => {
        const nullOf = ({ path }) => {
          let value = JSON.parse(data);
          return path.filter((key) => value !== null && ((value = value[key]), true)).join('.');
        };
        return { data, explained: [...new Set(errors.map(nullOf))].sort() };
      });
      expect(ours).toEqual(theirs);
    }));
});

test('a path that is logged holds no values, and a list that comes too late is caught', async () => {
  const late = Promise.reject(new Error('Late'));
  const handlers = [];
  late.then = (...given) => (handlers.push(given[1]), Promise.prototype.then.apply(late, given));
  let path;
  const one = {
    text: 'secret',
    id: (_, __, info) => ((path = info.path), Promise.resolve(null)),
    list: () => Promise.resolve([late]),
  };
  const { data } = await plans
    .plan({ query: '{ one { text id list { id } } }' })
    .execute({}, { one });
  await tick();
  expect([data, handlers]).toEqual([{ one: null }, [expect.any(Function)]]);
  expect(JSON.parse(JSON.stringify(path))).toEqual({
    key: 'id',
    typename: 'Thing',
    prev: { key: 'one', typename: 'Query' },
  });
});

test('operations whose fields depend on rows or variables are left to graphql-js', async () => {
  const isCompiled = (query) => compileSteps(schema, {}, parse(query).definitions[0]) !== undefined;
  expect(['{ one { id } }', '{ any { __typename } }', '{ __proto__: id }'].map(isCompiled)).toEqual(
    [true, false, false],
  );

  const query = 'query ($on: Boolean!) { id @include(if: $on) any { ... on Thing { id } } }';
  const root = { id: 1, any: { __typename: 'Thing', id: 2 } };
  const ask = (text, on) => plans.plan({ query: text, variables: { on } }).execute(undefined, root);
  expect(await ask(query, true)).toEqual({ data: { id: '1', any: { id: '2' } } });
  const simple = 'query ($on: Boolean!) { id @include(if: $on) }';
  expect([await ask(simple, true), await ask(simple, false)]).toEqual([
    { data: { id: '1' } },
    { data: {} },
  ]);
});
