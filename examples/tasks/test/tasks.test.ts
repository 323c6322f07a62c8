import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { printServiceSchema, startTestServer } from 'rowhouse/testing';
import { tasks } from '../src/tasks/service.js';

const server = await startTestServer({ services: [tasks] });
after(() => server.close());

test('loads subtasks and assignees with one statement each', async () => {
  const tenant = await server.createTenant();
  const addTask = 'mutation ($input: AddTaskInput!) { addTask(input: $input) { id } }';
  await tenant.ask(addTask, { input: { title: 'Pack', assignee: 'Ada' } });
  await tenant.ask(addTask, { input: { title: 'Ship', assignee: 'Ben' } });
  await tenant.ask(addTask, { input: { title: 'Find a box', parentId: 1 } });

  const { statements, ...answer } = await tenant.trace(
    '{ tasks { nodes { title assignee { name } subtasks { title } } } }',
  );

  const nodes = [
    { title: 'Pack', assignee: { name: 'Ada' }, subtasks: [{ title: 'Find a box' }] },
    { title: 'Ship', assignee: { name: 'Ben' }, subtasks: [] },
  ];
  assert.deepEqual(answer, { data: { tasks: { nodes } } });
  assert.equal(statements.length, 3);
});

test('schema.graphql is the served schema (npm run schema writes it)', () => {
  const snapshot = readFileSync(new URL('../../schema.graphql', import.meta.url), 'utf8');
  assert.equal(printServiceSchema(tasks), snapshot);
});
