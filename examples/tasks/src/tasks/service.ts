import { defineService } from 'rowhouse';
import type { TasksContext } from './context.js';
import { SIGN_IN, demo } from './demo.js';
import { database } from './generated/database.js';
import { SignInResolver, authenticate } from './sign-in.js';
import { TaskResolver } from './task.resolver.js';
import { addUserCommand } from './users.js';

export const tasks = defineService<TasksContext>({
  name: 'tasks',
  path: '/graphql',
  resolvers: [TaskResolver, SignInResolver],
  database,
  // From the project's folder, where `rowhouse` and Jest run.
  migrations: 'prisma/tasks/migrations',
  authenticate,
  commands: [addUserCommand],
  exampleQuery: SIGN_IN,
  // Only for `serve --demo`, which is refused in production.
  demo,
});
