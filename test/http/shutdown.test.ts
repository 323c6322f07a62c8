import { print } from 'graphql';
import { CreatePost, PostPublished } from '../generated/blog.js';
import { signUp } from '../support/blog.js';
import { serve } from '../support/cli.js';
import { eventually, request, useServer } from '../support/server.js';
import { collect, socketClient } from '../support/sockets.js';

const first = useServer();

test('on SIGTERM, answers and commits a running mutation, closes sockets, and exits with 0', async () => {
  const tenant = await first.createTenant();
  const { token } = await signUp(tenant, 'ada');
  const server = await serve([], { env: first.env });
  const closings = [];
  const on = { closed: ({ code }) => closings.push(code) };
  const socket = socketClient(server.url, { 'x-tenant': tenant.slug }, { on });
  collect(socket, PostPublished);
  const probe = collect(socket, '{ posts { totalCount } }');
  await eventually(() => expect(probe.ended).toBe('complete'));

  const blocker = await tenant.connect();
  await blocker.query('BEGIN; LOCK TABLE "Post"');
  const reply = request(`${server.url}/graphql`, {
    headers: { authorization: `Bearer ${token}` },
    body: { query: print(CreatePost), variables: { input: { title: 'Last', content: '' } } },
  });
  const waiting = `SELECT FROM pg_locks WHERE NOT granted
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;
  await eventually(async () => expect(await tenant.sql(waiting)).toHaveLength(1));

  const exited = server.stop('SIGTERM');
  await eventually(() => expect(closings).toEqual([1001]));
  await blocker.end();

  expect((await reply).body.data.createPost.title).toBe('Last');
  expect(await exited).toMatchObject({ status: 0, stderr: '' });
  expect(await tenant.sql('SELECT title FROM "Post"')).toEqual([{ title: 'Last' }]);
});
