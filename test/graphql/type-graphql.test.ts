import { MapperKind, getDirective, mapSchema } from '@graphql-tools/utils';
import { MaxLength, Min, ValidateBy, ValidateNested } from 'class-validator';
import { GraphQLDirective, GraphQLError, specifiedDirectives } from 'graphql';
import { Arg, Args, ArgsType, Authorized, Ctx, Directive, Extensions } from 'type-graphql';
import { Field, FieldResolver, InputType, Int, InterfaceType, ObjectType } from 'type-graphql';
import { Query, Resolver, Root, Subscription, UseMiddleware } from 'type-graphql';
import { createParameterDecorator, createUnionType, registerEnumType } from 'type-graphql';
import { Validate, defineService } from '../../src/index.js';
import { printServiceSchema } from '../../src/testing/index.js';
import { codeOf, startServer } from '../support/server.js';
import { useBoth } from './stock.js';

const Tone = { LOW: 1, HIGH: 2 };
registerEnumType(Tone, { name: 'Tone' });

@InterfaceType({ resolveType: ({ pipes }) => (pipes ? Organ : 'Harp') })
class Instrument {
  @Field(() => String) name;
}

@ObjectType({ implements: Instrument })
class Organ extends Instrument {
  @Field(() => Int) pipes;
  @Authorized('TUNER') @Field(() => String, { nullable: true }) key;
}

@ObjectType({ implements: Instrument })
class Harp extends Instrument {
  @Field(() => Tone) tone;
  @Directive('@upper') @Field(() => String) maker;
}

const seenByMiddleware = [];
const shout = async ({ info }, next) => {
  seenByMiddleware.push(info?.fieldName);
  return `${await next()}!`;
};

@Authorized('TUNER')
@ObjectType()
class Vault {
  @Field(() => String, { name: 'combination', nullable: true }) secret;
}

@ObjectType()
class Sign extends Vault {
  @UseMiddleware(shout) @Field(() => String) motto;
  @Field(() => String, { name: 'street' }) address;
}

@Resolver()
class SignResolver {
  @Query(() => Sign)
  sign() {
    return { secret: '1234', motto: 'Play', address: 'Quay' };
  }
}

const Item = createUnionType({ name: 'Item', types: () => [Organ, Harp] });

@InputType()
class Part {
  @MaxLength(3) @Field(() => String) code;
}

@InputType()
class Order {
  @MaxLength(5) @Field(() => String) title;
  @Field(() => String, { nullable: true }) password;
  @Validate({ maxLength: 2 }) @Field(() => String, { nullable: true }) note;
  @ValidateNested() @Field(() => [Part], { nullable: true }) parts;
  @ValidateBy({
    name: 'broken',
    validator: { validate: () => Promise.reject(new Error('Secret')) },
  })
  @Field(() => String, { nullable: true })
  broken;
}

@ArgsType()
class Count {
  @Min(1) @Field(() => Int, { defaultValue: 2 }) count;
}

const organ = { name: 'Great', pipes: 3, key: 'k' };
const harp = { name: 'Lever', tone: Tone.HIGH, maker: 'ada' };
const Shop = () => createParameterDecorator(({ context }) => context.shop);
const labelled = async ({ info }, next) =>
  `${info.parentType.getFields()[info.fieldName].extensions.label}: ${await next()}`;

function listResolver(name, type, rows) {
  @Resolver()
  class Base {
    @Query(() => [type], {
      name,
      complexity: ({ args, childComplexity }) => args.count * childComplexity,
    })
    list(@Args(() => Count) { count }) {
      return rows.slice(0, count);
    }
  }
  return Base;
}

@Resolver(() => Organ)
class ShopResolver extends listResolver('instruments', Instrument, [organ, harp]) {
  @Query(() => [Item])
  items() {
    return [Object.assign(new Organ(), organ), Object.assign(new Harp(), harp)];
  }

  @FieldResolver(() => String, { complexity: 600 })
  tuning(@Root() { pipes }, @Shop() shop, @Ctx('clerk') clerk) {
    return `${pipes} in ${shop} by ${clerk}`;
  }

  @Extensions({ label: 'Till' })
  @UseMiddleware(labelled)
  @Query(() => String)
  till() {
    return 'open';
  }

  @Authorized()
  @Query(() => String, { nullable: true })
  order(@Arg('order', () => Order) order) {
    return `${order instanceof Order} ${order.title}`;
  }

  @Query(() => String)
  checked(@Arg('order', () => Order, { validate: true }) order) {
    return order.title;
  }

  @Query(() => String)
  unchecked(@Arg('order', () => Order, { validate: false }) order) {
    return order.title;
  }
}

const upper = (schema) =>
  mapSchema(schema, {
    [MapperKind.OBJECT_FIELD]: ({ resolve, ...field }) => ({
      ...field,
      resolve: getDirective(schema, field, 'upper')
        ? (...call) => resolve(...call).toUpperCase()
        : resolve,
    }),
  });

const hasRole = ({ context: { viewer } }, roles) =>
  viewer !== null && roles.every((role) => viewer.roles.includes(role));
const shared = {
  resolvers: [ShopResolver],
  authChecker: hasRole,
  extendContext: async ({ viewer }) => ({ shop: 'Bath', clerk: viewer?.name ?? 'nobody' }),
};
const bracket = async ({ info }, next) => (info.path.prev ? `[${await next()}]` : next());
const both = useBoth({
  sign: { resolvers: [SignResolver], authChecker: hasRole, authMode: 'null' },
  wrapped: { resolvers: [SignResolver], authChecker: () => true, globalMiddlewares: [bracket] },
  full: {
    ...shared,
    validate: true,
    directives: [
      ...specifiedDirectives,
      new GraphQLDirective({ name: 'upper', locations: ['FIELD_DEFINITION'] }),
    ],
    transformSchema: upper,
  },
  quiet: {
    ...shared,
    authMode: 'null',
    nullableByDefault: true,
    authChecker: class {
      check(data, roles) {
        return Promise.resolve(hasRole(data, roles));
      }
    },
  },
  custom: {
    ...shared,
    validateFn(value) {
      if (value.title === 'no') throw new GraphQLError('Not that', { extensions: { code: 'NO' } });
      if (value.title === 'joi') throw new Error('"title" is wrong');
      if (value.title === 'bug') value.parts.at(0);
    },
  },
});
const ada = { 'x-user': 'ada' };
const fieldsOf = ({ body }) => body.errors[0].extensions.fields;

describe('gives what the stock stack gives', () => {
  test('for unions, interfaces, enums, inherited resolvers, middlewares and the context', async () => {
    const query = `query ($long: Boolean!) {
      till
      instruments(count: 2) { __typename name ... on Harp @include(if: $long) { tone maker } }
      items { ... on Instrument { name } ... on Harp { tone } }
    }`;
    expect((await both.full.same(query, { long: true })).data).toEqual({
      till: 'Till: open',
      instruments: [
        { __typename: 'Organ', name: 'Great' },
        { __typename: 'Harp', name: 'Lever', tone: 'HIGH', maker: 'ADA' },
      ],
      items: [{ name: 'Great' }, { name: 'Lever', tone: 'HIGH' }],
    });
    await both.full.same(query, { long: false });
    await both.quiet.same('{ __type(name: "Harp") { fields { name type { kind } } } }');
  });

  test.each(['full', 'quiet'])('for the authChecker of the service "%s"', async (name) => {
    const query = '{ order(order: { title: "a" }) items { ... on Organ { key } } }';
    const seen = [];
    for (const user of [{}, ada, { 'x-user': 'ada TUNER' }]) {
      const { data, errors = [] } = await both[name].same(query, {}, user);
      seen.push([
        data.order,
        data.items[0].key,
        ...errors.map(({ extensions }) => extensions.code),
      ]);
    }
    const told = (...codes) => (name === 'full' ? codes : []);
    expect(seen).toEqual([
      [null, null, ...told('UNAUTHENTICATED', 'UNAUTHORIZED')],
      ['true a', null, ...told('UNAUTHORIZED')],
      ['true a', 'k'],
    ]);
  });

  test('for fields that only read a property, whichever way they have a middleware', async () => {
    const query = '{ sign { combination motto street } }';
    expect([(await both.sign.same(query)).data, (await both.wrapped.same(query)).data]).toEqual([
      { sign: { combination: null, motto: 'Play!', street: 'Quay' } },
      { sign: { combination: '[1234]', motto: '[Play!]', street: '[Quay]' } },
    ]);
    expect(seenByMiddleware).toEqual(Array(4).fill('motto'));
  });

  test('for a validateFn', async () => {
    expect(codeOf(await both.custom.same('{ checked(order: { title: "no" }) }'))).toBe('NO');
  });
});

describe('class-validator', () => {
  const order = {
    title: 'too long',
    password: 'hunter2',
    parts: [{ code: 'a' }, { code: 'abcd' }],
  };
  const send = (side, field) =>
    side(`query ($order: Order!) { ${field}(order: $order) }`, { order }, ada);

  test.each([
    ['full', 'order'],
    ['quiet', 'checked'],
  ])('refuses with the fields in the service "%s", and repeats no value', async (name, field) => {
    const [ours, theirs] = [
      await send(both[name].ours, field),
      await send(both[name].theirs, field),
    ];
    expect(fieldsOf(ours)).toEqual([
      { field: 'title', message: 'must be shorter than or equal to 5 characters' },
      { field: 'code', message: 'must be shorter than or equal to 3 characters' },
    ]);
    const without =
      (...keys) =>
      (key, value) =>
        keys.includes(key) ? undefined : value;
    expect(JSON.parse(JSON.stringify(ours.body, without('fields')))).toEqual(
      JSON.parse(JSON.stringify(theirs.body, without('target', 'value'))),
    );
  });

  test('is left out where the service or the argument says so', async () => {
    expect((await send(both.full.same, 'unchecked')).data).toEqual({ unchecked: 'too long' });
    expect((await send(both.quiet.same, 'order')).data).toEqual({ order: 'true too long' });
  });

  test('runs beside @Validate, and after the authChecker', async () => {
    const query = '{ order(order: { title: "a", note: "abc" }) }';
    for (const name of ['full', 'custom']) {
      expect(fieldsOf(await both[name].ours(query, {}, ada))).toEqual([
        { field: 'note', message: 'must have at most 2 characters' },
      ]);
      expect(codeOf((await both[name].ours(query)).body)).toBe('UNAUTHENTICATED');
    }
  });

  test('does not pass the failure of a validator off as bad input', async () => {
    const { body } = await both.full.ours('{ checked(order: { title: "a", broken: "b" }) }');
    expect([codeOf(body), JSON.stringify(body).includes('Secret')]).toEqual([
      'INTERNAL_SERVER_ERROR',
      false,
    ]);
  });
});

test("a validateFn's own error is told, and its bug is masked", async () => {
  const ask = async (title) =>
    (await both.custom.ours(`{ checked(order: { title: "${title}" }) }`)).body;
  expect((await ask('joi')).errors).toMatchObject([
    { message: '"title" is wrong', extensions: { code: 'BAD_USER_INPUT' } },
  ]);
  expect(codeOf(await ask('bug'))).toBe('INTERNAL_SERVER_ERROR');
});

test("a field's complexity counts towards the limit on objects", async () => {
  const cost = async (query) => (await both.full.ours(query)).body.errors?.[0].message;
  const refusal = (objects) =>
    expect.stringContaining(` ${objects} objects, and the limit is 50000.`);
  expect(await cost('{ items { ... on Organ { tuning } } }')).toEqual(refusal(100 * 601));
  expect(await cost('{ instruments(count: 50000) { name } }')).toBeUndefined();
  expect(await cost('{ instruments(count: 50001) { name } }')).toEqual(refusal(50_001));
});

test("members of the context reach decorators, and may not replace Rowhouse's", async () => {
  const service = (name, more) => defineService({ ...shared, name, path: `/${name}`, ...more });
  const services = [
    service('roomy', { limits: { objects: 70_000 } }),
    service('greedy', { extendContext: () => ({ prisma: {} }) }),
    service('classy', { extendContext: () => new (class Own {})() }),
  ];
  const server = await startServer({ services });
  try {
    const tenant = await server.createTenant();
    expect(await tenant.ask('{ items { ... on Organ { tuning } } }')).toEqual({
      data: { items: [{ tuning: '3 in Bath by nobody' }, {}] },
    });
    expect(await tenant.work(async ({ shop }) => shop)).toBe('Bath');
    const failure = (index) => tenant.work(async () => {}, { service: services[index] });
    await expect(failure(1)).rejects.toThrow('returns "prisma", which the context has already');
    await expect(failure(2)).rejects.toThrow('must return a plain object');
  } finally {
    await server.close();
  }
});

test('what has no effect gets a warning at the start', async () => {
  @Resolver()
  class TopicResolver {
    @Subscription(() => String, { topics: 'NEWS' })
    news() {}
  }
  const resolvers = [ShopResolver, TopicResolver];
  const stock = { pubSub: {}, colour: 'red', rootValue: undefined };
  const server = await startServer({
    services: [defineService({ name: 'old', path: '/graphql', resolvers, ...stock })],
  });
  await server.close();
  expect(server.logs.map(({ service, msg }) => `${service}: ${msg}`)).toEqual([
    'old: The option `pubSub` has no effect. It would cross tenants. Use defineEvent().',
    'old: The option `colour` has no effect.',
    'old: The subscription "news" cannot be served. Topics would cross tenants. Give @Subscription a `subscribe` with defineEvent().',
  ]);
});

test.each([
  [{ transformSchema: async (schema) => schema }, 'must return a GraphQLSchema'],
  [{ authMode: 'silent' }, 'needs "error" or "null" for `authMode`'],
  [{ limits: { tokens: 5 } }, 'has the limit "tokens", but can set only first, depth'],
  [{ limits: { first: 0 } }, 'needs a whole number above 0 for `limits.first`'],
])('refuses %j at the start', (options, message) => {
  const service = { name: 'shop', path: '/graphql', ...shared, ...options };
  expect(() => printServiceSchema(defineService(service))).toThrow(message);
});
