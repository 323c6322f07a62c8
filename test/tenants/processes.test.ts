import { join } from 'node:path';
import { print } from 'graphql';
import { CreatePost, Me, PostPublished } from '../generated/blog.js';
import { dataOf, signUp } from '../support/blog.js';
import { rowhouse, serve, tempFolder } from '../support/cli.js';
import { projectOf, release } from '../support/fleet.js';
import { codeOf, eventually, request, useServer } from '../support/server.js';
import { collect, socketClient } from '../support/sockets.js';

const COUNT = '{ posts { totalCount } }';

async function ask({ url }, headers, query = COUNT, variables = {}) {
  return (await request(`${url}/graphql`, { headers, body: { query, variables } })).body;
}

describe('two processes', () => {
  const one = useServer();
  let two;
  beforeAll(async () => (two = await serve([], { env: one.env })));
  afterAll(() => two.stop());
  const run = (...args) => rowhouse(args, { env: one.env });
  const both = (slug, code) =>
    eventually(async () => {
      const answers = await Promise.all([one, two].map((at) => ask(at, { 'x-tenant': slug })));
      expect(answers.map(codeOf)).toEqual([code, code]);
    });

  test('share tenants, tokens, rows and events', async () => {
    const tenant = await one.createTenant();
    const ada = await signUp(tenant, 'ada');
    const headers = { authorization: `Bearer ${ada.token}` };
    expect(dataOf(await ask(two, headers, print(Me))).me.userName).toBe('ada');

    const heard = collect(socketClient(one.url, headers), PostPublished);
    const input = { title: 'From the other', content: 'Text', status: 'PUBLISHED' };
    let written = 0;
    await eventually(async () => {
      dataOf(await ask(two, headers, print(CreatePost), { input }));
      written++;
      expect(heard.results[0].data.postPublished.title).toBe(input.title);
    });
    expect(await tenant.ask(COUNT)).toEqual({ data: { posts: { totalCount: written } } });
  });

  test('give one tenant when both create it', async () => {
    const body = { query: 'mutation { createTenant(input: { slug: "twice" }) { slug } }' };
    const headers = { authorization: `Bearer ${one.adminToken}` };
    const replies = await Promise.all(
      [one, two].map(({ url }) => request(`${url}/admin/graphql`, { headers, body })),
    );
    expect(replies.map((reply) => codeOf(reply.body)).sort()).toEqual(['CONFLICT', undefined]);
  });

  test("both follow the operator's commands", async () => {
    const said = (stdout) => ({ status: 0, stdout: `${stdout}\n`, stderr: '' });
    expect(await run('tenant', 'create', 'acme')).toEqual(said('Created the tenant "acme".'));
    await both('acme', undefined);

    expect(await run('maintenance', 'on')).toEqual(said('Maintenance is on.'));
    await both('acme', 'MAINTENANCE');
    expect(await run('maintenance', 'off')).toEqual(said('Maintenance is off.'));
    expect(await run('tenant', 'status', 'acme', 'suspended')).toEqual(
      said('The tenant "acme" is now SUSPENDED.'),
    );
    await both('acme', 'TENANT_SUSPENDED');

    const file = join(tempFolder(), 'acme.rowhouse');
    expect(await run('tenant', 'export', 'acme', file)).toEqual(
      said(`Exported the tenant "acme" to ${file}.`),
    );
    expect(await run('tenant', 'delete', 'acme')).toEqual({
      status: 1,
      stdout: '',
      stderr: 'This cannot be undone. Add --yes to go on.\n',
    });
    expect(await run('tenant', 'delete', 'acme', '--yes')).toEqual(
      said('Deleted the tenant "acme".'),
    );
    await both('acme', 'TENANT_NOT_FOUND');

    expect(await run('tenant', 'restore', 'acme', file)).toEqual(
      said(`Restored ${file} as the tenant "acme".`),
    );
    await both('acme', undefined);
    expect((await run('tenant', 'list')).stdout).toMatch(/^acme +ACTIVE +default$/m);
  });
});

test('on the embedded server, serve migrates the tenants itself', async () => {
  const env = { ROWHOUSE_DATA_DIR: join(tempFolder(), 'data') };
  expect((await rowhouse(['tenant', 'create', 'acme'], { env })).status).toBe(0);
  const cwd = projectOf(release({ '9001_notes': 'CREATE TABLE note (id int);' }));
  const server = await serve([], { env, cwd });
  expect(await ask(server, { 'x-tenant': 'acme' })).toEqual({ data: { posts: { totalCount: 0 } } });
  await server.stop();
});
