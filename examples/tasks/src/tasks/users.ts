import { badInput, hashPassword, type Command } from 'rowhouse';
import type { TasksContext } from './context.js';

/** Lets the person of this name sign in, and adds them if need be. Their earlier tokens end. */
export async function setPassword(
  context: TasksContext,
  name: string,
  password: string,
): Promise<void> {
  if (!name.trim() || name.length > 100) {
    throw badInput({ field: 'name', message: 'must have 1 to 100 characters' });
  }
  if (password.length < 8 || password.length > 256) {
    throw badInput({ field: 'password', message: 'must have 8 to 256 characters' });
  }
  const passwordHash = await hashPassword(context, password);
  await context.prisma.person.upsert({
    where: { name },
    create: { name, passwordHash },
    update: { passwordHash, tokenVersion: { increment: 1 } },
  });
}

/** `rowhouse tasks add-user Ada --tenant acme`. There is no open sign-up. */
export const addUserCommand: Command<TasksContext> = {
  usage: 'add-user <name>',
  description: 'add a user, or give one a new password; asks for it, or reads standard input',
  async run({ args: [name = ''], readSecret, work }) {
    const password = await readSecret('Password: ');
    await work((context) => setPassword(context, name, password));
    return { text: `${name} can sign in.`, json: { name } };
  },
};
