import { badInput, loadValidator, type Command } from '../../../index.js';
import type { BlogContext } from '../context.js';
import { USER_FIELDS, type CreateUserInput } from './user.input.js';
import { createUser } from './users.js';

export const addUserCommand: Command<BlogContext> = {
  usage: 'add-user <name>',
  description: 'add a user; asks for the password, or reads it from standard input',
  options: [
    { flags: '--email <address>', description: 'the email address', required: true },
    { flags: '--first-name <name>', description: 'the given name' },
    { flags: '--last-name <name>', description: 'the family name' },
    { flags: '--admin', description: 'make the user an admin' },
  ],
  async run({ args: [userName = ''], options, readSecret, work }) {
    const input: CreateUserInput = {
      userName,
      email: String(options.email),
      firstName: options.firstName?.toString(),
      lastName: options.lastName?.toString(),
      role: options.admin ? 'ADMIN' : 'AUTHOR',
      password: await readSecret('Password: '),
    };
    const { id, role } = await work(async (context) => {
      const validate = await loadValidator(context);
      const problems = Object.entries(USER_FIELDS).flatMap(([field, constraints]) =>
        validate(constraints, Reflect.get(input, field)).map((message) => ({ field, message })),
      );
      if (problems.length > 0) throw badInput(...problems);
      return createUser(context, input);
    });
    const text = `Added the ${role.toLowerCase()} "${userName}".`;
    return { text, json: { id: String(id), userName, role } };
  },
};
