import { afterAll, expect, test } from '@jest/globals';
import { printServiceSchema, startTestServer, type Answer } from 'rowhouse/testing';
import { tasks } from '../src/tasks/service.js';
import { setPassword } from '../src/tasks/users.js';

const server = await startTestServer({ services: [tasks] });
afterAll(() => server.close());

const PASSWORD = 'correct horse';
const LOGIN = `mutation ($name: String!, $password: String!) {
  login(name: $name, password: $password) { token }
}`;
const ADD_TASK = 'mutation ($input: AddTaskInput!) { addTask(input: $input) { id } }';
const COUNT = '{ tasks { totalCount } }';

const codeOf = ({ errors }: Answer<unknown>) => errors?.[0]?.extensions?.code;

/** A new tenant, and the options of a request by its user Ada. */
async function signedIn() {
  const tenant = await server.createTenant();
  await tenant.work((context) => setPassword(context, 'Ada', PASSWORD));
  const { data } = await tenant.ask<{ login: { token: string } }>(LOGIN, {
    name: 'Ada',
    password: PASSWORD,
  });
  return { tenant, ada: { token: data?.login.token } };
}

test('loads subtasks and assignees with one statement each', async () => {
  const { tenant, ada } = await signedIn();
  await tenant.ask(ADD_TASK, { input: { title: 'Pack', assignee: 'Ada' } }, ada);
  await tenant.ask(ADD_TASK, { input: { title: 'Ship', assignee: 'Ben' } }, ada);
  await tenant.ask(ADD_TASK, { input: { title: 'Find a box', parentId: 1 } }, ada);

  const query = '{ tasks { nodes { title assignee { name } subtasks { title } } } }';
  const { statements, ...answer } = await tenant.trace(query, {}, ada);

  const nodes = [
    { title: 'Pack', assignee: { name: 'Ada' }, subtasks: [{ title: 'Find a box' }] },
    { title: 'Ship', assignee: { name: 'Ben' }, subtasks: [] },
  ];
  expect(answer).toEqual({ data: { tasks: { nodes } } });
  // The viewer, the tasks, their assignees and their subtasks.
  expect(statements).toHaveLength(4);
});

test('nothing is read or written without a sign-in', async () => {
  const tenant = await server.createTenant();
  const answers = [
    await tenant.ask(COUNT),
    await tenant.ask(ADD_TASK, { input: { title: 'Pack' } }),
    await tenant.ask('mutation { finishTask(id: 1) { id } }'),
  ];
  expect(answers.map(codeOf)).toEqual(['UNAUTHENTICATED', 'UNAUTHENTICATED', 'UNAUTHENTICATED']);
});

test('only the right password signs in, and a new one ends earlier tokens', async () => {
  const { tenant, ada } = await signedIn();
  await tenant.ask(ADD_TASK, { input: { title: 'Ship', assignee: 'Ben' } }, ada);
  for (const [name, password] of [
    ['Ada', 'wrong horse'],
    ['Ben', ''],
    ['Nobody', PASSWORD],
  ]) {
    expect(codeOf(await tenant.ask(LOGIN, { name, password }))).toBe('UNAUTHENTICATED');
  }

  expect(await tenant.ask(COUNT, {}, ada)).toEqual({ data: { tasks: { totalCount: 1 } } });
  await tenant.work((context) => setPassword(context, 'Ada', 'another horse'));
  expect(codeOf(await tenant.ask(COUNT, {}, ada))).toBe('UNAUTHENTICATED');
});

test('the schema is as in its snapshot (`npm test -- -u` renews it)', () => {
  expect(printServiceSchema(tasks)).toMatchSnapshot();
});
