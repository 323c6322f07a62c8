import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { blog } from '../../../../src/services/blog/service.js';
import { ImportById, ImportProgress } from '../../../generated/blog.js';
import { signUp } from '../../../support/blog.js';
import { launch, rowhouse, tempFolder } from '../../../support/cli.js';
import { codeOf, eventually, useServer } from '../../../support/server.js';
import { collect, socketClient } from '../../../support/sockets.js';
import { item, upload, whenDone, wxr } from './export.js';

const THREE_BATCHES = wxr(Array.from({ length: 600 }, (_, index) => item(index + 1)));

/** Until the connection ends, an import gets no further than its first 200 posts. */
async function holdSecondBatch(tenant) {
  await signUp(tenant, 'ada');
  const blocker = await tenant.connect();
  await blocker.query(`BEGIN; INSERT INTO "Post" (slug, title, content, "authorId")
    VALUES ('post-300', '', '', 1)`);
  return blocker;
}

function fileOf(text) {
  const file = join(tempFolder(), 'my export.xml');
  writeFileSync(file, text);
  return file;
}

describe('over HTTP', () => {
  const server = useServer();

  test('only an admin can import, or look at an import', async () => {
    const tenant = await server.createTenant();
    const ben = await signUp(tenant, 'ben');
    const statusFor = async (token) => (await upload(server, tenant, wxr([item(1)]), token)).status;
    expect([await statusFor(null), await statusFor(ben.token)]).toEqual([401, 403]);
    expect(codeOf(await ben.ask(ImportById, { id: '1' }))).toBe('FORBIDDEN');
    expect(await tenant.asOperator(ImportById, { id: '1' })).toEqual({ data: { importJob: null } });
  });

  test('importProgress gives the present state, then the steps, and ends with the import', async () => {
    const tenant = await server.createTenant();
    const blocker = await holdSecondBatch(tenant);
    const { id } = (await upload(server, tenant, THREE_BATCHES)).body;
    const params = { 'x-tenant': tenant.slug, authorization: `Bearer ${server.adminToken}` };
    const stream = collect(socketClient(server.url, params), ImportProgress, { id });
    const latest = () => stream.results.at(-1).data.importProgress;

    await eventually(() =>
      expect(latest()).toEqual({ state: 'RUNNING', progress: 0.5, postsImported: 200 }),
    );
    await blocker.end();
    await eventually(() => expect(stream.ended).toBe('complete'));
    expect(latest()).toEqual({ state: 'DONE', progress: 1, postsImported: 600 });
  });
});

describe('rowhouse blog import', () => {
  // This process runs no jobs.
  const server = useServer({ services: [{ ...blog, jobs: [] }] });
  const argsFor = (file, { slug }) => ['blog', 'import', file, '--tenant', slug];

  test('prints the report, or one message for a file that it cannot take', async () => {
    const tenant = await server.createTenant();
    const run = (file) => rowhouse(argsFor(file, tenant), { env: server.env });
    expect(await run(fileOf(wxr([item(1), item(2, { post_type: 'page' })])))).toEqual({
      status: 0,
      stdout: 'Imported 1 post.\nLeft out: 1 page.\n',
      stderr: '',
    });
    expect(await run('missing.xml')).toEqual({
      status: 1,
      stdout: '',
      stderr: 'There is no file missing.xml.\n',
    });
  });

  test('is finished by another worker after kill -9, with no duplicates', async () => {
    const tenant = await server.createTenant();
    const blocker = await holdSecondBatch(tenant);
    const command = launch(argsFor(fileOf(THREE_BATCHES), tenant), { env: server.env });
    const counts = 'SELECT count(*)::int AS rows, count(DISTINCT title)::int AS titles FROM "Post"';
    const waiting = `SELECT FROM pg_stat_activity
      WHERE datname = current_database() AND wait_event = 'transactionid'`;
    await eventually(async () => expect(await tenant.sql(waiting)).toHaveLength(1));
    await command.stop('SIGKILL');
    await blocker.end();
    expect(await tenant.sql(counts)).toEqual([{ rows: 200, titles: 200 }]);

    const heir = launch(['worker'], { env: server.env });
    expect(await whenDone(tenant, '1', 60_000)).toMatchObject({ postsImported: 600 });
    expect(await tenant.sql(counts)).toEqual([{ rows: 600, titles: 600 }]);
    await heir.stop();
  }, 120_000);
});
