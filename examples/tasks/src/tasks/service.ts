import { defineService } from 'rowhouse';
import type { TasksContext } from './context.js';
import { database } from './generated/database.js';
import { TaskResolver } from './task.resolver.js';

export const tasks = defineService<TasksContext>({
  name: 'tasks',
  path: '/graphql',
  resolvers: [TaskResolver],
  database,
  // From dist/src/tasks/, where this file runs.
  migrations: new URL('../../../prisma/tasks/migrations', import.meta.url),
  exampleQuery: '{ tasks { nodes { title assignee { name } subtasks { title done } } } }',
  demo: {
    tenants: ['acme'],
    fill: ({ prisma }) =>
      prisma.task.create({
        data: {
          title: 'Launch the rocket skates',
          assignee: { create: { name: 'Ada' } },
          subtasks: { create: [{ title: 'Fit the rockets', done: true }, { title: 'Add brakes' }] },
        },
      }),
  },
});
