import { setImmediate as tick } from 'node:timers/promises';
import fc from 'fast-check';
import { buildSchema, execute, parse, responsePathAsArray } from 'graphql';
import { markSourceOnly } from '../../src/graphql/engine/source-only.js';
import { Plans } from '../../src/graphql/plans.js';

const FIELDS = `
  id: ID! text: String kind: Kind odd: Odd echo(n: Int = 7, input: Input): String
  say(must: Int! = 1, kind: Kind, odd: Odd, id: ID, all: [Int]): String
  plainId: ID! plainOdd: Odd plainOne: Thing
  grid: [[Int!]] one: Thing sure: Thing! list: [Thing] sureItems: [Thing!] sureList: [Thing!]!
  any: Any anyItems: [Any!] named: Named! other: Other`;
const schema = buildSchema(`
  enum Kind { A } scalar Odd input Input { a: Int, b: Int = 2 } union Any = Thing | Other
  interface Named { id: ID! one: Thing } type Other implements Named { ${FIELDS} }
  type Thing implements Named { ${FIELDS} } type Query { ${FIELDS} } type Mutation { ${FIELDS} }`);
// Lists here have two items, which keeps deep queries within the cost limit.
for (const type of ['Thing', 'Other', 'Query', 'Mutation']) {
  for (const field of Object.values(schema.getType(type).getFields())) {
    field.extensions = { maxItems: 2 };
  }
}
schema.getType('Odd').serialize = (value) => (value === 'v' ? value : undefined);
// `Named` has no `resolveType`, and goes by `__typename` and `isTypeOf`.
schema.getType('Any').resolveType = (value, _, info) => value.typeAt(info);
schema.getType('Other').isTypeOf = (value, _, info) => value.fitsAt(info);
// Their resolvers do without `info`, so their values hang on the object's own path.
for (const type of ['Thing', 'Other', 'Query', 'Mutation']) {
  for (const name of ['plainId', 'plainOdd', 'plainOne']) {
    schema.getType(type).getFields()[name].resolve = markSourceOnly((thing) => thing.read(name));
  }
}
const plans = new Plans(schema, true);
const planOf = ({ query, variables }) => plans.choose({ query }).plan(variables);

const LEAVES = ['id', 'text', 'kind', 'odd', 'grid', '__typename', 'echo', 'echo(n: $n)'];
const PLAIN = ['plainId', 'plainOdd'];
const SAID = ['kind: A, id: 4, all: null', 'odd: 1.5, must: 2', 'all: [$n]'];
const OBJECTS = ['plainOne', 'one', 'sure', 'list', 'sureItems', 'sureList'];
const ABSTRACT = ['any', 'anyItems', 'named'];
const conditions = fc.constantFrom('@include(if: $on)', '@skip(if: $off)', '@skip(if: $on)');

function selections(depth) {
  const leaf = fc.constantFrom(
    ...LEAVES,
    ...PLAIN,
    'echo(input: { a: $n })',
    ...SAID.map((args) => `say(${args})`),
  );
  // Fields with one alias must be alike, so an alias is made from its field.
  const aliased = leaf.map((field) => `${field.replace(/\W/g, '')}2: ${field}`);
  const plain = leaf.filter((field) => !field.includes('('));
  const choices = [
    plain,
    aliased,
    plain.map((field) => `${field} @skip(if: true)`),
    fc.tuple(plain, conditions).map((parts) => parts.join(' ')),
  ];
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
      inner.map((set) => `other ${set}`),
      fc.tuple(conditions, inner).map(([condition, set]) => `... ${condition} ${set}`),
      fc
        .tuple(fc.constantFrom(...ABSTRACT), inner, inner)
        .map(
          ([field, a, b]) => `${field} { ... on Thing ${a} ... on Other ${b} ... on Named { id } }`,
        ),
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
    fc.record({ on: fc.boolean(), off: fc.boolean() }, { requiredKeys: ['on'] }),
  )
  .map(([kind, set, numbers, switches]) => ({
    query: `${kind} ($n: Int, $on: Boolean!, $off: Boolean = false) {
      ... ${set} used: echo(n: $n) __proto__: id @include(if: $on) @skip(if: $off) last: one { ...Known } }
      fragment Known on Thing { id text }`,
    variables: { ...numbers, ...switches },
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
    const info = [JSON.stringify({ ...place }), parentType.name, String(returnType)];
    calls.push([path, ...info].join(' '));
    const items = () => [0, 1].map((n) => at(`${path}.${n}`, thingAt(`${path}.${n}`))).values();
    if (/list|items/i.test(fieldName)) return at(path, items());
    const values = {
      kind: 'A',
      echo: JSON.stringify(args),
      say: JSON.stringify(args),
      grid: [[1, 2], null, []],
    };
    return at(path, composite.includes(fieldName) ? thingAt(path) : (values[fieldName] ?? 'v'));
  };
  const composite = [...OBJECTS, ...ABSTRACT, 'other'];
  const thing = Object.fromEntries([...LEAVES, 'say', ...composite].map((name) => [name, resolve]));
  const readAt = (parent) => (name) => {
    const path = `${parent}.${name}`;
    calls.push(path);
    return at(path, name === 'plainOne' ? thingAt(path) : 'v');
  };
  function thingAt(path) {
    const name = path.length % 2 ? 'Thing' : 'Other';
    const wrong = ['Query', 'Kind', 'Nothing', 7][failureAt(`${path} name`)];
    const ask = (what, value) => (info) => {
      calls.push(`${path}?${what} ${responsePathAsArray(info.path)}`);
      return at(`${path}?${what}`, value);
    };
    const __typename = name === 'Thing' ? name : undefined;
    const [typeAt, fitsAt] = [ask('type', wrong ?? name), ask('fit', true)];
    return { ...thing, __typename, typeAt, fitsAt, read: readAt(path) };
  }
  return { root: { ...thing, read: readAt('') }, calls };
}

/** What graphql-js gives and what Rowhouse does, as JSON, in which the order of keys counts. */
async function both({ query, variables }, failureAt, delayAt, racing = false) {
  // graphql-js leaves a rejection unhandled if an item fails at once while an earlier one waits.
  const lateItems = (path) => delayAt(path) || Number(/\.\d(\?\w+)?$/.test(path));
  // An item that throws at once would fail its whole list, and a late one only itself.
  const failure = (path) =>
    racing && /\.\d$/.test(path) ? Math.min(failureAt(path), 3) : failureAt(path);
  const [theirs, ours] = [world(failure, racing ? lateItems : delayAt), world(failure, delayAt)];
  const document = parse(query);
  const results = [
    await execute({ schema, document, variableValues: variables, rootValue: theirs.root }),
    await planOf({ query, variables }).execute(undefined, ours.root),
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

  test.each([{}, { n: null }, { n: 3 }])('for a required argument, given %j', async (variables) => {
    const query = 'query ($n: Int) { say(must: $n) }';
    const [theirs, ours] = await both({ query, variables }, never, () => 0);
    expect(ours).toEqual(theirs);
  });

  // Which of several errors within one null is told is a race, in graphql-js too.
  test('in data and in the nulls that errors explain, when many fail', () =>
    check(requests, failures, delays, async (request, failureAt, delayAt) => {
      const [theirs, ours] = (await both(request, failureAt, delayAt, true)).map(
        ({ data, errors }) => {
          const nullOf = ({ path }) => {
            let value = JSON.parse(data);
            return path.filter((key) => value !== null && ((value = value[key]), true)).join('.');
          };
          return { data, explained: [...new Set(errors.map(nullOf))].sort() };
        },
      );
      expect(ours).toEqual(theirs);
    }));
});

test('a path is plain and holds no values, and a list that comes too late is caught', async () => {
  const late = Promise.reject(new Error('Late'));
  const handlers = [];
  late.then = (...given) => (handlers.push(given[1]), Promise.prototype.then.apply(late, given));
  let path;
  const one = {
    text: 'secret',
    id: (_, __, info) => ((path = info.path), Promise.resolve(null)),
    list: () => Promise.resolve([late]),
  };
  const { data } = await planOf({ query: '{ one { text id list { id } } }' }).execute({}, { one });
  await tick();
  expect([data, handlers]).toEqual([{ one: null }, [expect.any(Function)]]);
  expect(path).toStrictEqual({
    key: 'id',
    typename: 'Thing',
    prev: { prev: undefined, key: 'one', typename: 'Query' },
  });
});

test('one document serves each setting of its conditions, in any order', async () => {
  const query = 'query ($on: Boolean = true) { text one { id @include(if: $on) } }';
  const ask = async (on) => {
    const result = await planOf({ query, variables: { on } }).execute({}, { one: { id: 1 } });
    return [JSON.stringify(result.data), ...(result.errors ?? []).map(({ message }) => message)];
  };
  expect([await ask(true), await ask(false), await ask(null), await ask(undefined)]).toEqual([
    ['{"text":null,"one":{"id":"1"}}'],
    ['{"text":null,"one":{}}'],
    ['{"text":null,"one":null}', 'Argument "if" of non-null type "Boolean!" must not be null.'],
    ['{"text":null,"one":{"id":"1"}}'],
  ]);
});
