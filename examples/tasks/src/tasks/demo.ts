import type { Service } from 'rowhouse';
import type { TasksContext } from './context.js';
import { setPassword } from './users.js';

export const SIGN_IN = 'mutation { login(name: "Ada", password: "rowhouse-demo") { token } }';

const READ = `# Sign in above, and press play.
query Tasks {
  tasks {
    nodes {
      title
      assignee {
        name
      }
      subtasks {
        title
        done
      }
    }
  }
}
`;

const ADD = `mutation AddTask {
  addTask(input: { title: "Paint the skates", assignee: "Ada" }) {
    id
    title
  }
}
`;

export const demo: Service<TasksContext>['demo'] = {
  tenants: ['acme'],
  note: 'Ada signs in with "rowhouse-demo".',
  // The playground's button, and its tabs.
  signIn: { user: 'Ada', mutation: SIGN_IN },
  examples: [READ, ADD],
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
};
