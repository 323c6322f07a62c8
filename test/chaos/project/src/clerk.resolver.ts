import { Ctx, Mutation, Resolver } from 'type-graphql';

export const CLERKS = [
  { id: 'aaaaaaaa-0000-4000-8000-00000000000a', name: 'ada' },
  { id: 'bbbbbbbb-0000-4000-8000-00000000000b', name: 'ben' },
];

/** Reads the clerk each time, so a table that looks empty makes a valid token a 401. */
export async function authenticate({ loaders }, { claims }) {
  return claims ? loaders.clerk.byId.load(claims.clerk) : null;
}

@Resolver()
export class ClerkResolver {
  @Mutation(() => String)
  signIn(@Ctx() context) {
    return context.signToken({ clerk: CLERKS[0].id }, { expiresInSeconds: 86_400 });
  }
}
