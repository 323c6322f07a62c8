import { defineService } from 'rowhouse';
import type { TasksContext } from './context.js';
import { database } from './generated/database.js';
import { SignInResolver, authenticate } from './sign-in.js';
import { TaskResolver } from './task.resolver.js';
import { addUserCommand, setPassword } from './users.js';

export const tasks = defineService<TasksContext>({
  name: 'tasks',
  path: '/graphql',
  resolvers: [TaskResolver, SignInResolver],
  database,
  // From the project's folder, where `rowhouse` and Jest run.
  migrations: 'prisma/tasks/migrations',
  authenticate,
  commands: [addUserCommand],
  exampleQuery: `# Add the token to the headers, as "authorization": "Bearer …". Then ask:
# { tasks { nodes { title assignee { name } subtasks { title done } } } }
mutation {
  login(name: "Ada", password: "rowhouse-demo") {
    token
  }
}
`,
  // Only for `serve --demo`, which is refused in production.
  demo: {
    tenants: ['acme'],
    note: 'Ada signs in with "rowhouse-demo".',
    async fill(context) {
      await setPassword(context, 'Ada', 'rowhouse-demo');
      await context.prisma.task.create({
        data: {
          title: 'Launch the rocket skates',
          assignee: { connect: { name: 'Ada' } },
          subtasks: { create: [{ title: 'Fit the rockets', done: true }, { title: 'Add brakes' }] },
        },
      });
    },
  },
});
