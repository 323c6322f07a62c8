import { RowhouseError, verifyPassword, type Credentials } from 'rowhouse';
import { Arg, Ctx, Field, Mutation, ObjectType, Resolver } from 'type-graphql';
import type { TasksContext } from './context.js';

const TOKEN_SECONDS = 12 * 60 * 60;

/** Runs first in each request. What it returns is `ctx.viewer`, which `@Authorized` asks for. */
export async function authenticate(
  { loaders }: TasksContext,
  { operator, claims }: Credentials,
): Promise<TasksContext['viewer']> {
  if (operator) return { id: null, name: 'operator' };
  const person = claims && (await loaders.person.byId.load(Number(claims.person)));
  if (!person || person.tokenVersion !== claims.version) return null;
  return { id: person.id, name: person.name };
}

@ObjectType({ description: 'Proof of a sign-in.' })
class Session {
  @Field(() => String, { description: 'Send it as `authorization: Bearer …`. It lasts 12 hours.' })
  token!: string;
}

@Resolver()
export class SignInResolver {
  @Mutation(() => Session, { description: 'Signs in. Repeated failures are slowed down.' })
  async login(
    @Arg('name', () => String) name: string,
    @Arg('password', () => String) password: string,
    @Ctx() context: TasksContext,
  ): Promise<Session> {
    const person = await context.loaders.person.byName.load(name);
    const hash = person && (await context.loaders.person.passwordHash.load(person));
    // Checked for an unknown name too, so that the time taken does not tell who exists.
    if (!(await verifyPassword(context, { name, password, hash })) || !person) {
      throw new RowhouseError('UNAUTHENTICATED', 'The name or the password is wrong.');
    }
    const claims = { person: person.id, version: person.tokenVersion };
    return { token: await context.signToken(claims, { expiresInSeconds: TOKEN_SECONDS }) };
  }
}
