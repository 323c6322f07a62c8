import { RowhouseError, badInput, hashPassword } from '../../../index.js';
import type { BlogContext } from '../context.js';
import type { UserRow } from '../generated/database.js';
import { nameKey, notFound, parseId } from '../keys.js';
import type { CreateUserInput, UpdateUserInput } from './user.input.js';

export async function findUser({ loaders }: BlogContext, id: string): Promise<UserRow | null> {
  const key = parseId(id);
  return key ? loaders.user.byId.load(key) : null;
}

export async function createUser(context: BlogContext, input: CreateUserInput): Promise<UserRow> {
  const { userName, password, ...details } = input;
  const passwordHash = await hashPassword(context, password);
  const [user] = await context.prisma.user.createManyAndReturn({
    data: { ...details, userName: userName.trim(), nameKey: nameKey(userName), passwordHash },
    skipDuplicates: true,
  });
  if (!user) throw new RowhouseError('CONFLICT', `The user name "${userName}" is taken.`);
  return user;
}

export async function updateUser(
  context: BlogContext,
  id: string,
  input: UpdateUserInput,
): Promise<UserRow> {
  const { viewer, prisma } = context;
  const { password, ...details } = input;
  if (!viewer?.isAdmin && viewer?.id !== parseId(id)) {
    throw new RowhouseError('FORBIDDEN', 'Only an admin can change another user.');
  }
  if (!viewer.isAdmin && (password ?? details.role)) {
    const message = 'Only an admin can set a role or a password. Use changePassword for your own.';
    throw new RowhouseError('FORBIDDEN', message);
  }
  const user = await findUser(context, id);
  if (!user) throw notFound('user');
  const credentials = password && {
    passwordHash: await hashPassword(context, password),
    tokenVersion: { increment: 1 },
  };
  if (details.role === 'AUTHOR') await keepAnAdmin(context, user);
  return prisma.user.update({ where: { id: user.id }, data: { ...details, ...credentials } });
}

export async function deleteUser(
  context: BlogContext,
  id: string,
  heirId?: string | null,
): Promise<number> {
  const { prisma, loaders } = context;
  const user = await findUser(context, id);
  if (!user) throw notFound('user');
  await keepAnAdmin(context, user);

  if (heirId != null) {
    const heir = await findUser(context, heirId);
    if (!heir || heir.id === user.id) {
      throw badInput({ field: 'reassignPostsTo', message: 'must be the id of another user' });
    }
    await prisma.post.updateMany({
      where: { authorId: user.id },
      data: { authorId: heir.id, version: { increment: 1 } },
    });
  } else if ((await loaders.user.posts.count(user)) > 0) {
    throw new RowhouseError('CONFLICT', 'This user has posts. Name an author in reassignPostsTo.');
  }
  await prisma.user.delete({ where: { id: user.id } });
  return user.id;
}

/** The lock makes two admins who remove each other take turns, and the second is refused. */
async function keepAnAdmin({ prisma }: BlogContext, leaving: UserRow): Promise<void> {
  const admins = await prisma.$queryRaw<{ id: number; canSignIn: boolean }[]>`
    SELECT id, "passwordHash" IS NOT NULL AS "canSignIn" FROM "User"
    WHERE role = 'ADMIN' ORDER BY id FOR NO KEY UPDATE`;
  const others = admins.filter(({ id }) => id !== leaving.id);
  if (others.length < admins.length && !others.some(({ canSignIn }) => canSignIn)) {
    throw new RowhouseError(
      'CONFLICT',
      'This is the last admin. Make another user an admin first.',
    );
  }
}
