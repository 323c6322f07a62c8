import { blog } from '../../src/services/blog/service.js';
import { toCsv } from '../../src/usage/report.js';
import { signUp } from '../support/blog.js';
import { rowhouse } from '../support/cli.js';
import {
  codeOf,
  connect,
  eventually,
  request,
  sql,
  startServer,
  useServer,
} from '../support/server.js';
import { collect, socketClient } from '../support/sockets.js';

const server = useServer();
const ALWAYS = { from: '2020-01-01', to: '2999-01-01' };
const control = (text, values) => sql(server.env.DATABASE_URL, null, text, values);
const update = (slug, input) =>
  server.admin(`mutation { updateTenant(slug: "${slug}", input: { ${input} }) { id } }`);

/** Calls and errors by field, over all days: a test may run at midnight. */
async function usageOf({ slug }) {
  const query =
    'query ($slug: String, $from: Date!, $to: Date!) { usage(tenant: $slug, from: $from, to: $to) { field calls errors } }';
  const totals = {};
  for (const { field, calls, errors } of (await server.admin(query, { slug, ...ALWAYS })).data
    .usage) {
    totals[field] = [(totals[field]?.[0] ?? 0) + calls, (totals[field]?.[1] ?? 0) + errors];
  }
  return totals;
}

describe('counting', () => {
  test('a call is a root field that ran, through aliases, fragments, batches and sockets', async () => {
    const tenant = await server.createTenant();
    await tenant.ask(`{ __typename a: me { id } b: me { id } b: me { userName } ...F users @skip(if: true) { totalCount } }
      fragment F on Query { posts { totalCount } post { id } }`);
    const body = [{ query: '{ me { id } }' }, { query: 'mutation { deletePost(id: 1) }' }];
    await request(`${server.url}/graphql`, { body, headers: { 'x-tenant': tenant.slug } });
    const overSocket = collect(
      socketClient(server.url, { 'x-tenant': tenant.slug }),
      '{ me { id } }',
    );
    await eventually(() => expect(overSocket.ended).toBe('complete'));

    expect(await usageOf(tenant)).toEqual({
      'Query.me': [4, 0],
      'Query.posts': [1, 0],
      'Query.post': [1, 1],
      'Mutation.deletePost': [1, 1],
    });
  });

  test('a subscription counts once, however many events it gets', async () => {
    const tenant = await server.createTenant();
    const ada = await signUp(tenant, 'ada');
    const stream = collect(
      socketClient(server.url, { 'x-tenant': tenant.slug }),
      'subscription { postPublished { id } }',
    );
    await eventually(async () => {
      await ada.createPost();
      expect(stream.results.length).toBeGreaterThan(1);
    });
    expect((await usageOf(tenant))['Subscription.postPublished']).toEqual([1, 0]);
  });

  test('a refused request does not count', async () => {
    const tenant = await server.createTenant();
    const ended = await tenant.work((ctx) =>
      ctx.signToken({ user: 1, version: 1 }, { expiresInSeconds: 600 }),
    );
    const answers = [
      await tenant.ask('{ me { colour } }'),
      await tenant.ask('{ me { id } }', {}, { token: ended }),
      await tenant.ask(
        '{ users(first: 100) { nodes { posts(first: 100) { nodes { tags { id } } } } } }',
      ),
    ];
    expect(answers.map(codeOf)).toEqual([
      'GRAPHQL_VALIDATION_FAILED',
      'UNAUTHENTICATED',
      'QUERY_TOO_COMPLEX',
    ]);
    expect(await usageOf(tenant)).toEqual({});
  });

  test('a retried operation counts once', async () => {
    const tenant = await server.createTenant();
    const ada = await signUp(tenant, 'ada');
    await tenant.sql(`CREATE SEQUENCE tries;
      CREATE FUNCTION collide() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        IF nextval('tries') < 3 THEN RAISE serialization_failure; END IF; RETURN NULL; END $$;
      CREATE TRIGGER collide AFTER INSERT ON "Post" EXECUTE FUNCTION collide()`);
    await ada.createPost();
    expect(await tenant.sql('SELECT last_value::int FROM tries')).toEqual([{ last_value: 3 }]);
    expect((await usageOf(tenant))['Mutation.createPost']).toEqual([1, 0]);
  });

  test('counts are exact across concurrent requests, two processes and a clean shutdown', async () => {
    const tenant = await server.createTenant();
    const other = await startServer({ services: [blog], env: server.env });
    const ask = (target) =>
      target.post({ 'x-tenant': tenant.slug }, '{ a: me { id } b: me { id } }');
    await Promise.all(Array.from({ length: 150 }, (_, i) => ask(i % 2 ? server : other))).finally(
      () => other.close(),
    );
    expect(await usageOf(tenant)).toEqual({ 'Query.me': [300, 0] });
  });

  test('counts outlast an outage of the control database', async () => {
    const tenant = await server.createTenant();
    await tenant.ask('{ me { id } }');
    await server.withoutControlDatabase(tenant, async () => {
      for (let i = 0; i < 2; i++) {
        expect(await tenant.ask('{ me { id } }')).toEqual({ data: { me: null } });
        await expect(server.installation.usage.write()).rejects.toMatchObject({
          code: 'DATABASE_UNAVAILABLE',
        });
      }
    });
    expect(await usageOf(tenant)).toEqual({ 'Query.me': [3, 0] });
  });

  test('a batch that was stored, though its answer was lost, is not counted again', async () => {
    const tenant = await server.createTenant();
    await server.installation.usage.write();
    const blocker = await connect(server.env.DATABASE_URL);
    // The statement outwaits its client, survives the cancellation, and commits.
    await blocker.query(`CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        LOOP BEGIN PERFORM pg_advisory_xact_lock(7); RETURN NULL; EXCEPTION WHEN query_canceled THEN END; END LOOP;
      END $$;
      CREATE TRIGGER stall AFTER INSERT ON usage EXECUTE FUNCTION stall(); SELECT pg_advisory_lock(7)`);
    await tenant.ask('{ me { id } }');
    await expect(server.installation.usage.write()).rejects.toMatchObject({
      code: 'DATABASE_UNAVAILABLE',
    });
    await blocker.end();
    await control('DROP TRIGGER stall ON usage');
    expect(await control('SELECT calls::int FROM usage WHERE slug = $1', [tenant.slug])).toEqual([
      { calls: 1 },
    ]);
    expect(await usageOf(tenant)).toEqual({ 'Query.me': [1, 0] });
  });
});

describe('limits', () => {
  const ask = ({ slug }, target = server) => target.post({ 'x-tenant': slug }, '{ me { id } }');

  test("a tenant's rate holds for each operation of a batch, and for that tenant alone", async () => {
    const [limited, free] = [await server.createTenant(), await server.createTenant()];
    await update(limited.slug, 'requestsPerSecond: 1');
    const body = Array(10).fill({ query: '{ me { id } }' });
    const batch = await request(`${server.url}/graphql`, {
      body,
      headers: { 'x-tenant': limited.slug },
    });
    const served = batch.body.filter(({ data }) => data).length;
    expect(batch.body.filter((answer) => codeOf(answer) === 'RATE_LIMITED').length).toBeGreaterThan(
      5,
    );
    expect(await usageOf(limited)).toEqual({ 'Query.me': [served, 0] });

    const refused = await eventually(async () => {
      const reply = await ask(limited);
      expect(reply.status).toBe(429);
      return reply;
    });
    expect([refused.headers.get('retry-after'), (await ask(free)).status]).toEqual(['1', 200]);
    await eventually(async () => expect((await ask(limited)).status).toBe(200));
  });

  test('a quota counts this month, holds in other processes, and can be raised', async () => {
    const tenant = await server.createTenant();
    await control(
      `INSERT INTO usage VALUES ($1, now() - interval '40 days', 'blog', 'Query.me', $2, 99, 0)`,
      [tenant.id, tenant.slug],
    );
    await ask(tenant);
    await update(tenant.slug, 'monthlyQuota: 3');
    const replies = [await ask(tenant), await ask(tenant), await ask(tenant)];
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 429]);
    expect(codeOf(replies[2].body)).toBe('QUOTA_EXCEEDED');
    expect(Number(replies[2].headers.get('retry-after'))).toBeGreaterThan(0);

    const other = await startServer({ env: server.env });
    await server.installation.usage.write();
    await eventually(async () => expect((await ask(tenant, other)).status).toBe(429)).finally(() =>
      other.close(),
    );
    await update(tenant.slug, 'monthlyQuota: null');
    expect((await ask(tenant)).status).toBe(200);
  });
});

describe('`rowhouse usage`', () => {
  const usage = (...args) => rowhouse(['usage', ...args], { env: server.env });

  test('prints CSV for both days, of a deleted tenant too', async () => {
    const id = '00000000-0000-4000-8000-000000000000';
    await control(
      `INSERT INTO usage SELECT $1, date '2021-03-01' + n, 'blog', 'Query.me', 'gone', n, 0 FROM generate_series(0, 3) n`,
      [id],
    );
    expect(
      await usage('--from', '2021-03-02', '--to', '2021-03-03', '--tenant', 'gone', '--csv'),
    ).toEqual({
      status: 0,
      stdout: `tenant,service,field,day,calls,errors,tenantId\ngone,blog,Query.me,2021-03-02,1,0,${id}\ngone,blog,Query.me,2021-03-03,2,0,${id}\n`,
      stderr: '',
    });
  });

  test.each([
    [['--from', '2021-02-30', '--to', '2021-03-01'], /Expected a day like/],
    [
      ['--from', '2021-02-01', '--to', '2021-03-01', '--tenant', 'typo'],
      /There is no tenant "typo"/,
    ],
  ])('refuses %j', async (args, message) => {
    expect(await usage(...args)).toEqual({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  });

  test('no CSV cell can become a formula', () => {
    const row = {
      tenant: '=1+1',
      service: '@a',
      field: '-b,"c"',
      day: '\t+d',
      calls: 1,
      errors: 0,
      tenantId: 'x',
    };
    expect(toCsv([row]).split('\n')[1]).toBe(`'=1+1,'@a,"'-b,""c""",'\t+d,1,0,x`);
  });
});
