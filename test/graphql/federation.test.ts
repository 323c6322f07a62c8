import { buildSubgraphSchema } from '@apollo/subgraph';
import { printSchemaWithDirectives } from '@graphql-tools/utils';
import { buildSchema, parse } from 'graphql';
import { Arg, Directive, Field, ID, ObjectType, Query, Resolver } from 'type-graphql';
import { createResolversMap } from 'type-graphql';
import { Validate, defineService } from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { codeOf, useServer } from '../support/server.js';

@Directive('@key(fields: "id")')
@ObjectType('Tag')
class Tag {
  @Field(() => ID) id;
  @Field(() => String) name;
  @Field(() => String, { complexity: 99, nullable: true }) costly;
}

@Resolver()
class TagResolver {
  @Directive('@cacheControl(maxAge: 60, scope: PRIVATE)')
  @Query(() => Tag, { nullable: true })
  tag(@Validate({ maxLength: 3 }) @Arg('name', () => String) name) {
    return { id: 0, name };
  }
}

function asSubgraph(schema) {
  const resolvers = createResolversMap(schema);
  resolvers.Tag.__resolveReference = ({ id }, { loaders }) => loaders.tag.byId.load(Number(id));
  const link =
    'extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key"])';
  const typeDefs = parse(`${link} ${printSchemaWithDirectives(schema)}`);
  return buildSubgraphSchema({ typeDefs, resolvers });
}

const { database, migrations } = blog;
const hints = buildSchema(`enum CacheControlScope { PUBLIC PRIVATE }
  directive @cacheControl(maxAge: Int, scope: CacheControlScope) on FIELD_DEFINITION | OBJECT`);
const directives = hints.getDirectives();
const options = {
  resolvers: [TagResolver],
  directives,
  transformSchema: asSubgraph,
  database,
  migrations,
};
const server = useServer({
  services: [defineService({ name: 'tags', path: '/graphql', ...options })],
});
let tenant;
beforeAll(async () => {
  tenant = await server.createTenant();
  await tenant.sql(`INSERT INTO "Tag" (id, name, slug, "nameKey")
    SELECT n, 't' || n, n, n FROM generate_series(1, 999) n`);
});

const entities = (fields) =>
  `query ($all: [_Any!]!) { _entities(representations: $all) { ... on Tag { ${fields} } } }`;
const all = Array.from({ length: 1000 }, (_, n) => ({ __typename: 'Tag', id: String(n + 1) }));

test('a subgraph gives its schema without a tenant', async () => {
  const { body } = await server.post({}, '{ _service { sdl } }');
  expect(body.data._service.sdl).toMatch(/type Tag\s+@key\(fields: "id"\)/);
  expect(codeOf((await server.post({}, entities('id'), { all: [] })).body)).toBe('TENANT_REQUIRED');
});

test('any number of references takes one statement', async () => {
  const { data, statements } = await tenant.trace(entities('name'), { all });
  expect(data._entities).toEqual(all.map(({ id }) => (id < 1000 ? { name: `t${id}` } : null)));
  expect(statements).toHaveLength(1);
});

test('costs and constraints outlast the way through SDL', async () => {
  const { errors } = await tenant.ask(entities('costly'), { all });
  expect(errors[0].message).toContain('costs as much as 100000 objects');
  expect(codeOf(await tenant.ask('{ tag(name: "long") { id } }'))).toBe('BAD_USER_INPUT');
});

test('so do cache hints', async () => {
  const { headers } = await server.post({ 'x-tenant': tenant.slug }, '{ tag(name: "a") { id } }');
  expect(headers.get('cache-control')).toBe('max-age=60, private');
});
