import { Decimal } from '@prisma/client/runtime/client';
import { GraphQLInt } from 'graphql';
import { GraphQLJSON } from 'graphql-scalars';
import { Field, Float, ID, Int, ObjectType, Query, Resolver } from 'type-graphql';
import { defineJob, defineService } from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { eventually, request, useServer } from '../support/server.js';

const BIG = 9007199254740993n;
let row;

@ObjectType()
class Row {
  @Field(() => ID, { nullable: true }) id;
  @Field(() => Int, { nullable: true }) int;
  @Field(() => Float, { nullable: true }) float;
  @Field(() => String, { nullable: true }) string;
  @Field(() => Boolean, { nullable: true }) boolean;
  @Field(() => [[Int]], { nullable: 'itemsAndList' }) ints;
  @Field(() => GraphQLJSON, { nullable: true }) json;
}

@Resolver()
class RowResolver {
  @Query(() => Row)
  row() {
    return row;
  }
}

const payloads = [];
const job = defineJob({ name: 'note', run: (_, payload) => void payloads.push(payload) });
const route = { method: 'GET', path: '/count', handle: async () => ({ json: [3n, BIG] }) };
const service = defineService({ ...blog, resolvers: [RowResolver], routes: [route], jobs: [job] });
const server = useServer({ services: [service] });
let tenant;
beforeAll(async () => (tenant = await server.createTenant()));

describe.each([
  ['compiled', (field) => `{ row { ${field} } }`],
  [
    'by graphql-js',
    (field) => `query ($on: Boolean! = true) { row { ${field} @include(if: $on) } }`,
  ],
])('%s', (_, document) => {
  function ask(field, value) {
    row = { [field]: value };
    return tenant.ask(document(field));
  }

  test.each([
    ['id', 1n, '1'],
    ['id', BIG, '9007199254740993'],
    ['id', new Decimal('1e21'), '1000000000000000000000'],
    ['int', -2147483648n, -2147483648],
    ['int', Promise.resolve(0n), 0],
    ['int', new Decimal('7.00'), 7],
    ['float', 2n ** 40n, 2 ** 40],
    ['float', new Decimal('0.33333333333333333333'), 1 / 3],
    ['string', BIG, '9007199254740993'],
    ['string', new Decimal('0.10000000000000000001'), '0.10000000000000000001'],
    ['boolean', 0n, false],
    ['boolean', 2n, true],
    ['ints', [new Set([1n]), [Promise.resolve(2n), null, 3]], [[1], [2, null, 3]]],
    ['json', Object.freeze({ a: [1n, BIG] }), { a: [1, '9007199254740993'] }],
    ['json', 1n, 1],
  ])('answers %s: %s', async (field, value, expected) => {
    expect(await ask(field, value)).toEqual({ data: { row: { [field]: expected } } });
  });

  test.each([
    ['int', 2147483648n, null],
    ['int', new Decimal('1.00000000000000000001'), null],
    ['float', BIG, null],
    ['float', new Decimal('9007199254740993'), null],
    ['ints', [[1n, BIG]], [[1, null]]],
  ])('does not round %s: %s', async (field, value, expected) => {
    expect(await ask(field, value)).toMatchObject({
      data: { row: { [field]: expected } },
      errors: [{ message: expect.stringMatching(`^Row.${field} has a number that \\w+ cannot`) }],
    });
  });
});

test("leaves graphql-js's own scalars as they are", () => {
  expect(() => GraphQLInt.serialize(1n)).toThrow('Int cannot represent');
});

test("a route's JSON and a job's payload keep a bigint's digits", async () => {
  const { body } = await request(`${server.url}/count`, { headers: { 'x-tenant': tenant.slug } });
  expect(body).toEqual([3, '9007199254740993']);
  await tenant.work(async (context) => job.enqueue(context, { ids: [3n, BIG] }));
  await eventually(() => expect(payloads).toEqual([{ ids: body }]));
});
