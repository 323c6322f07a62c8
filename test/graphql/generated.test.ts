import fc from 'fast-check';
import { getNamedType, isEnumType, isInputObjectType, isLeafType } from 'graphql';
import { isListType, isNonNullType } from 'graphql';
import { signUp } from '../support/blog.js';
import { useServer } from '../support/server.js';

const server = useServer();

const text = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.constantFrom(
      'ada',
      'ben',
      'news',
      'a-post',
      'Post.title',
      'Post',
      'a@example.com',
      'long enough',
    ),
  },
  { weight: 3, arbitrary: fc.string({ unit: 'grapheme' }) },
  fc.string({ unit: 'binary' }),
  fc.constantFrom(
    '',
    ' ',
    '\0',
    '\ud800',
    '%',
    '\\',
    "';--",
    '$1',
    '__proto__',
    'constructor',
    'ß',
    'İ',
  ),
  fc
    .tuple(fc.constantFrom('x', 'ﷺ', '😀', 'a '), fc.constantFrom(64, 100, 300, 3000))
    .map(([unit, count]) => unit.repeat(count)),
);
const SCALARS = {
  String: text,
  Boolean: fc.boolean(),
  Int: fc.oneof(
    { weight: 5, arbitrary: fc.nat(3) },
    fc.constantFrom(-1, 100, 101, 2 ** 31 - 1, -(2 ** 31)),
  ),
  ID: fc.oneof(
    { weight: 5, arbitrary: fc.nat(8) },
    fc.constantFrom('2147483648', '-1', '1e3', '1.0'),
    text,
  ),
};

/** Mostly a value of the type, so that most operations reach their resolvers. */
function valueOf(type, required = false) {
  if (isNonNullType(type)) return valueOf(type.ofType, true);
  let fitting = SCALARS[type.name];
  if (isListType(type)) fitting = fc.array(valueOf(type.ofType), { maxLength: 3 });
  if (isEnumType(type)) fitting = fc.constantFrom(...type.getValues().map(({ name }) => name));
  if (isInputObjectType(type)) fitting = valuesOf(Object.values(type.getFields()));
  return fc.oneof(
    { weight: 60, arbitrary: fitting },
    { weight: required ? 0 : 30, arbitrary: fc.constantFrom(null, undefined, undefined) },
    fc.jsonValue({ maxDepth: 1 }),
  );
}

function valuesOf(fields) {
  const isRequired = ({ type, defaultValue }) => isNonNullType(type) && defaultValue === undefined;
  return fc.record(Object.fromEntries(fields.map(({ name, type }) => [name, valueOf(type)])), {
    requiredKeys: fields.filter(isRequired).map(({ name }) => name),
  });
}

function selectionOf(type, depth, maxLength = 3) {
  const choices = Object.values(type.getFields())
    .filter((field) => depth > 0 || isLeafType(getNamedType(field.type)))
    .map((field) => {
      const named = getNamedType(field.type);
      const below = isLeafType(named) ? fc.constant(undefined) : selectionOf(named, depth - 1);
      return fc.record({ values: valuesOf(field.args), below }).map((choice) => ({
        ...choice,
        name: field.name,
        types: Object.fromEntries(field.args.map(({ name, type }) => [name, `${type}`])),
      }));
    });
  return fc.array(fc.oneof(...choices), { minLength: 1, maxLength });
}

/** Every field gets an alias, and every argument a variable. */
function requestOf(kind, selection) {
  const definitions = [];
  const variables = {};
  const printField = ({ name, types, values, below }, index) => {
    const pairs = Object.entries(values).map(([argument, value]) => {
      const variable = `v${definitions.length}`;
      definitions.push(`$${variable}: ${types[argument]}`);
      variables[variable] = value;
      return `${argument}: $${variable}`;
    });
    return `a${index}: ${name}${list(pairs)} ${below ? `{ ${below.map(printField).join(' ')} }` : ''}`;
  };
  const list = (items) => (items.length > 0 ? `(${items.join(', ')})` : '');
  const fields = selection.map(printField).join(' ');
  return { query: `${kind} ${list(definitions)} { ${fields} }`, variables };
}

test('answers no generated operation with INTERNAL_SERVER_ERROR', async () => {
  const tenant = await server.createTenant();
  const users = [await signUp(tenant, 'ada', 'ADMIN'), await signUp(tenant, 'ben')];
  for (const user of [...users, ...users]) await user.createPost({ tags: ['news'] });
  const askers = [users[0].ask, users[0].ask, users[1].ask, tenant.asOperator, tenant.ask];

  const schema = server.installation.service().graphql;
  const requests = fc.oneof(
    selectionOf(schema.getQueryType(), 3, 2).map((selection) => requestOf('query', selection)),
    selectionOf(schema.getMutationType(), 2, 1).map((selection) =>
      requestOf('mutation', selection),
    ),
  );
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(requests, fc.nat(askers.length - 1), async ({ query, variables }, asker) => {
      const { errors } = await askers[asker](query, variables);
      const codes = errors?.map(({ extensions }) => extensions.code) ?? [
        `${query.split(' ')[0]} served`,
      ];
      codes.forEach((code) => outcomes.add(code));
      expect(server.logs.filter(({ msg }) => msg === 'Unexpected error')).toEqual([]);
      expect(codes).not.toContain('INTERNAL_SERVER_ERROR');
      expect(codes).not.toContain('GRAPHQL_VALIDATION_FAILED');
    }),
    { seed: 1, numRuns: 800, endOnFailure: true },
  );
  expect([...outcomes]).toEqual(
    expect.arrayContaining([
      'query served',
      'mutation served',
      'BAD_USER_INPUT',
      'FORBIDDEN',
      'NOT_FOUND',
    ]),
  );
}, 120_000);
