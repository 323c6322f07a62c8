import { Arg, Mutation, Query, Resolver } from 'type-graphql';
import { DateTime, defineService } from '../../src/index.js';
import { useServer } from '../support/server.js';

@Resolver()
class DateResolver {
  @Query(() => Boolean)
  isPast(@Arg('at', () => DateTime) at) {
    return at < new Date();
  }

  @Mutation(() => DateTime)
  expire(@Arg('at', () => DateTime) at) {
    return at;
  }
}

const server = useServer({
  services: [defineService({ name: 'dates', path: '/graphql', resolvers: [DateResolver] })],
});
let tenant;
beforeAll(async () => (tenant = await server.createTenant()));

test.each(['0001-01-01T00:00:00.000Z', '9999-12-31T23:59:59.999Z'])(
  '%s can be written',
  async (at) => {
    expect(await tenant.ask(`mutation { expire(at: "${at}") }`)).toEqual({ data: { expire: at } });
  },
);

test.each([
  ['0001-01-01T00:00:00+01:00', true],
  ['9999-12-31T23:59:59-05:00', false],
])('%s can be asked about, but not written', async (at, isPast) => {
  expect(await tenant.ask(`{ isPast(at: "${at}") }`)).toEqual({ data: { isPast } });
  const { errors } = await tenant.ask(`mutation { expire(at: "${at}") }`);
  expect(errors[0].extensions).toMatchObject({
    code: 'BAD_USER_INPUT',
    fields: [{ field: 'at', message: 'must be in the years 1 to 9999, in UTC' }],
  });
});
