import * as api from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { rowhouse } from '../support/cli.js';
import { sqlOf } from '../support/fleet.js';
import { eventually, useServer } from '../support/server.js';
import { WAYS } from '../tenants/transfer/dump.js';

const runs = [];
let broken = true;
const mail = api.defineJob({
  name: 'mail',
  attempts: 1,
  async run({ tenant }, to) {
    runs.push([tenant.slug, to]);
    if (broken) throw new Error('No mail server');
  },
});
const server = useServer({
  services: [{ ...blog, jobs: [mail] }],
  env: { ROWHOUSE_SERVER_OTHER: process.env.ROWHOUSE_TEST_DATABASE_URL },
});
const jobsOf = async (slug) =>
  server.installation.queue.list({ tenantId: (await server.fleet.directory.current(slug)).id });
const FAILED = { name: 'mail', state: 'failed', attempts: 1, error: 'No mail server' };

async function withFailedJob() {
  [broken, runs.length] = [true, 0];
  const tenant = await server.createTenant();
  await tenant.work((context) => mail.enqueue(context, 'ada'));
  await eventually(async () => expect(await jobsOf(tenant.slug)).toMatchObject([FAILED]));
  broken = false;
  return tenant;
}

test.each(Object.keys(WAYS))(
  'a failed job stays failed after a %s, until it is retried',
  async (way) => {
    const tenant = await withFailedJob();
    const slug = await WAYS[way](server, tenant.slug);
    const jobs = await jobsOf(slug);
    expect(jobs).toMatchObject([FAILED]);
    expect(runs).toEqual([[tenant.slug, 'ada']]);

    await server.installation.queue.retry([jobs[0].id]);
    await eventually(async () => expect(await jobsOf(slug)).toEqual([]));
    expect(runs.slice(1)).toEqual([[slug, 'ada']]);
  },
);

test('a job that is no longer defined is restored as failed', async () => {
  const tenant = await server.createTenant();
  const insert = `INSERT INTO rowhouse.job VALUES (gen_random_uuid(), $1, 'fax', '1', NULL, 'r')`;
  await tenant.sql(insert, [tenant.id]);
  const error = 'The service "blog" does not list "fax" in its jobs.';
  expect(await jobsOf(await WAYS.restore(server, tenant.slug))).toMatchObject([
    { name: 'fax', state: 'failed', attempts: 0, error },
  ]);
});

test('`jobs delete` removes a failed job with its payload, and no other', async () => {
  const tenant = await withFailedJob();
  const copy = await WAYS.clone(server, tenant.slug);
  const [{ id }] = await jobsOf(tenant.slug);
  const remove = (...args) => rowhouse(['jobs', 'delete', ...args], { env: server.env });

  expect(await remove(id)).toEqual({ status: 0, stdout: 'Deleted 1 job.\n', stderr: '' });
  expect([await jobsOf(tenant.slug), await tenant.sql('TABLE rowhouse.job')]).toEqual([[], []]);
  expect(await remove(id)).toMatchObject({ status: 1, stderr: expect.stringContaining(id) });

  const [left] = await jobsOf(copy);
  const { stdout } = await remove('--all', '--tenant', copy, '--json');
  expect(JSON.parse(stdout)).toEqual({ deleted: [left.id] });
  expect(await sqlOf(server, copy, 'TABLE rowhouse.job')).toEqual([]);
});
