import { RowhouseError, hashPassword, verifyPassword, type Credentials } from '../../../index.js';
import type { BlogContext, BlogViewer } from '../context.js';
import type { UserRow } from '../generated/database.js';
import { nameKey } from '../keys.js';
import type { AuthPayload } from './user.type.js';

const TOKEN_SECONDS = 12 * 60 * 60;
const OPERATOR: BlogViewer = { id: null, name: 'operator', roles: ['ADMIN'], isAdmin: true };

/** Users who have just shown their password, and may see their own details in the same reply. */
export const justSignedIn = new WeakSet<UserRow>();

/** Reads the user each time, so that a changed role or a deletion holds from the next request. */
export async function authenticate(
  { loaders }: BlogContext,
  { operator, claims }: Credentials,
): Promise<BlogViewer | null> {
  if (operator) return OPERATOR;
  const user = claims && (await loaders.user.byId.load(Number(claims.user)));
  if (!user || user.tokenVersion !== claims.version) return null;
  return { id: user.id, name: user.userName, roles: [user.role], isAdmin: user.role === 'ADMIN' };
}

export async function logIn(
  context: BlogContext,
  userName: string,
  password: string,
): Promise<AuthPayload> {
  const key = nameKey(userName);
  const user = await context.loaders.user.byNameKey.load(key);
  const hash = user && (await context.loaders.user.passwordHash.load(user));
  if (!(await verifyPassword(context, { name: key, password, hash })) || !user) {
    throw new RowhouseError('UNAUTHENTICATED', 'The user name or the password is wrong.');
  }
  return session(context, user);
}

export async function changePassword(
  context: BlogContext,
  current: string,
  next: string,
): Promise<AuthPayload> {
  ownId(context);
  const { user } = await logIn(context, context.viewer?.name ?? '', current);
  const passwordHash = await hashPassword(context, next);
  const [changed] = await context.prisma.user.updateManyAndReturn({
    // An admin may have set another password while this one was being hashed.
    where: { id: user.id, tokenVersion: user.tokenVersion },
    data: { passwordHash, tokenVersion: { increment: 1 } },
  });
  if (!changed) throw new RowhouseError('CONFLICT', 'The password was changed meanwhile.');
  return session(context, changed);
}

/** The id of the signed-in user, for what only a user can do. */
export function ownId({ viewer }: BlogContext): number {
  if (viewer?.id) return viewer.id;
  throw new RowhouseError('FORBIDDEN', 'The operator is no user of the blog. Sign in as one.');
}

async function session(context: BlogContext, user: UserRow): Promise<AuthPayload> {
  const claims = { user: user.id, version: user.tokenVersion };
  const token = await context.signToken(claims, { expiresInSeconds: TOKEN_SECONDS });
  const own = { ...user };
  justSignedIn.add(own);
  return { token, user: own };
}
