import { createClient } from 'graphql-ws';
import { Arg, Args, ArgsType, Field, InputType, Int, Mutation, Query } from 'type-graphql';
import { Resolver, Subscription, createParameterDecorator } from 'type-graphql';
import WebSocket from 'ws';
import { host } from '../../src/app/hosting.js';
import { Validate, defineEvent, defineService, setRule } from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { useServer } from '../support/server.js';

const even = (text) => (Number(text) % 2 === 0 ? undefined : 'must be even');
const optional = { nullable: true };

@InputType()
class Named {
  @Validate({ maxLength: 5, rule: 'Thing.name' }) @Field(() => String, optional) name;
  @Validate({ maxLength: 1 }) @Field(() => String, optional) code;
}

@InputType()
class Sized extends Named {
  @Validate({ check: even }) @Field(() => Int, optional) size;
}

@InputType()
class Thing extends Sized {
  @Validate({ maxLength: 3 }) @Field(() => String, optional) code;
  @Validate({ maxItems: 2 }) @Field(() => [Thing], optional) parts;
  @Validate({ notNull: true }) @Field(() => Thing, optional) twin;

  @Validate({ check: (text) => (text < '2030' ? undefined : 'must be before 2030') })
  @Validate({ check: (text) => (text > '2020' ? undefined : 'must be after 2020') })
  @Field(() => Date, optional)
  made;
}

@ArgsType()
class Search {
  @Validate({ minLength: 2 }) @Field(() => String) text;
}

@ArgsType()
class WiderSearch extends Search {}

const Own = () =>
  createParameterDecorator(() => 1, { arg: { name: 'own', typeFunc: () => Thing } });
const found = defineEvent('found');

@Resolver()
class BaseResolver {
  @Mutation(() => Boolean)
  inherited(@Arg('thing', () => Thing) thing) {
    return thing !== null;
  }
}

@Resolver()
class ThingResolver extends BaseResolver {
  @Query(() => Int)
  search(@Args(() => WiderSearch) { text }) {
    return text.length;
  }

  @Query(() => Int)
  guarded(
    @Arg('thing', () => Thing, { validateFn() {} }) thing,
    @Validate({ check: even }) @Arg('n', () => Int) n,
  ) {
    return thing && n;
  }

  @Query(() => Int)
  decorated(@Own() own) {
    return own;
  }

  @Subscription(() => Int, { subscribe: ({ context }) => found.subscribe(context) })
  watch(@Args(() => Search) { text }) {
    return text.length;
  }
}

const { database, migrations } = blog;
const things = {
  name: 'things',
  path: '/graphql',
  resolvers: [ThingResolver],
  database,
  migrations,
};
const server = useServer({ services: [defineService(things)] });
let tenant;
beforeAll(async () => (tenant = await server.createTenant()));

const told = ({ errors }) =>
  errors?.flatMap(({ extensions }) =>
    extensions.fields.map((one) => `${one.field} ${one.message}`),
  );
const problems = async (query) => told(await tenant.ask(query));
const ofThing = (thing) => problems(`mutation { inherited(thing: ${thing}) }`);

test.each([
  [
    '{ name: "abcde", size: 2, code: "abc", parts: [{}, {}], made: "2025-01-01T00:00:00Z" }',
    undefined,
  ],
  ['{ name: "abcdef" }', ['name must have at most 5 characters']],
  ['{ code: "abcd" }', ['code must have at most 3 characters']],
  ['{ size: 3 }', ['size must be even']],
  ['{ parts: [{}, {}, {}] }', ['parts must have at most 2 items']],
  ['{ parts: [{ twin: { size: 1 } }] }', ['size must be even']],
  ['{ twin: null }', ['twin must not be null']],
  ['{ made: "2031-01-01T00:00:00Z" }', ['made must be before 2030']],
  ['{ made: "2019-01-01T00:00:00Z" }', ['made must be after 2020']],
])('checks the input %s', async (thing, expected) => {
  expect(await ofThing(thing)).toEqual(expected);
});

test('checks arguments however a resolver takes them', async () => {
  expect([
    await problems('{ search(text: "a") }'),
    await problems('{ guarded(thing: { size: 1 }, n: 1) }'),
    await problems('{ decorated(own: { size: 1 }) }'),
  ]).toEqual([
    ['text must have at least 2 characters'],
    ['n must be even', 'size must be even'],
    ['size must be even'],
  ]);
});

test("checks a subscription's arguments before any event", async () => {
  const url = `${server.url.replace('http', 'ws')}/graphql`;
  const connectionParams = { 'x-tenant': tenant.slug };
  const client = createClient({ url, webSocketImpl: WebSocket, connectionParams });
  const events = client.iterate({ query: 'subscription { watch(text: "a") }' });
  const errors = await events.next().catch((refusal) => refusal);
  await client.dispose();
  expect(told({ errors })).toEqual(['text must have at least 2 characters']);
});

test("opens an inherited field to the tenant's rules", async () => {
  await tenant.work((context) =>
    setRule(context, { field: 'Thing.name', required: false, maxLength: 2 }),
  );
  expect(await ofThing('{ name: "abc" }')).toEqual(['name must have at most 2 characters']);
});

test('refuses at the start what cannot be checked', () => {
  @Resolver()
  class UnfitResolver {
    @Query(() => Int)
    unfit(@Validate({ maxLength: 5 }) @Arg('thing', () => Thing) thing) {
      return thing.size;
    }
  }
  expect(() => host({ ...things, resolvers: [UnfitResolver] }, false).graphql).toThrow(
    '@Validate has `maxLength` on "thing" of Query.unfit, which is an input object.',
  );
});
