import { addTag, failure, field, mutation, probe, send, tagsOf } from '../support/probe.js';
import { lockTags, query, terminateBackends, untilBlocked, untilIdle } from '../support/probe.js';
import { codeOf, eventually, useServer } from '../support/server.js';

const server = useServer({ services: [probe] });
let tenant;
beforeAll(async () => (tenant = await server.createTenant()));
afterEach(() => tenant.sql('DELETE FROM "Tag"'));

const raise = (context, state) =>
  context.prisma.$executeRawUnsafe(`DO $$ BEGIN RAISE SQLSTATE '${state}'; END $$`);

describe('a success always has its rows', () => {
  test('fails a mutation whose resolver catches a duplicate key and goes on', async () => {
    const data = { name: 'twice', slug: 'twice', nameKey: 'twice' };
    const answer = await tenant.ask(
      mutation(async ({ prisma }) => {
        await prisma.tag.create({ data });
        return prisma.tag.create({ data }).catch(() => 'all is well');
      }),
    );
    expect(answer).toEqual({ data: null, errors: failure('CONFLICT') });
    expect(await tagsOf(tenant)).toEqual([]);
  });

  test('fails a mutation that breaks a deferred constraint', async () => {
    const answer = await tenant.ask(
      mutation(async (context) => {
        await addTag('deferred')(context);
        await context.prisma.$executeRaw`CREATE TABLE late (n int UNIQUE INITIALLY DEFERRED)`;
        return context.prisma.$executeRaw`INSERT INTO late VALUES (1), (1)`;
      }),
    );
    expect(answer).toEqual({ data: null, errors: failure('CONFLICT') });
    expect(await tagsOf(tenant)).toEqual([]);
  });

  test.each([
    ['query', 'read'],
    ['mutation', 'write'],
  ])('refuses the statements of a resolver that outlives its %s', async (kind, name) => {
    let resume, late;
    const paused = new Promise((resolve) => (resume = resolve));
    const slow = field('read', (context) => (late = paused.then(() => addTag('late')(context))));
    const failing = field(name, async (context) => {
      await context.prisma.tag.count();
      // A mutation's root fields run in turn, so what outlives it is a promise left behind.
      if (kind === 'mutation') (late = paused.then(() => addTag('late')(context))).catch(() => {});
      throw new Error('The field fails');
    });
    const answer = await tenant.ask(`${kind} { ${kind === 'query' ? slow : ''} b: ${failing} }`);
    expect(answer).toEqual({ data: null, errors: failure('INTERNAL_SERVER_ERROR') });

    resume();
    await expect(late).rejects.toThrow('an operation that has ended');
    expect(await tagsOf(tenant)).toEqual([]);
  });
});

describe('transient faults', () => {
  test('runs the victim of a deadlock again', async () => {
    let attempts = 0;
    let holding = 0;
    const crosswise = (name, first, second) =>
      tenant.ask(
        mutation(async (context) => {
          attempts++;
          await addTag(name)(context);
          await context.prisma.$executeRaw`SELECT pg_advisory_xact_lock(${first})`;
          holding++;
          await eventually(() => expect(holding).toBeGreaterThanOrEqual(2));
          await context.prisma.$executeRaw`SELECT pg_advisory_xact_lock(${second})`;
          return name;
        }),
      );
    expect(await Promise.all([crosswise('a', 1, 2), crosswise('b', 2, 1)])).toEqual([
      { data: { write: 'a' } },
      { data: { write: 'b' } },
    ]);
    expect(attempts).toBeGreaterThan(2);
    expect(await tagsOf(tenant)).toEqual(['a', 'b']);
  });

  test('gives each attempt a new context, and runs only the hooks of the last', async () => {
    const contexts = new Set();
    const hooks = [];
    const answer = await tenant.ask(
      mutation(async (context) => {
        const attempt = contexts.add(context).size;
        context.afterCommit(() => hooks.push(attempt));
        await addTag(`attempt ${attempt}`)(context);
        // Catching the fault does not hide it.
        if (attempt < 3) await raise(context, '40001').catch(() => {});
        return attempt;
      }),
    );
    expect(answer).toEqual({ data: { write: '3' } });
    expect(hooks).toEqual([3]);
    expect(await tagsOf(tenant)).toEqual(['attempt 3']);
  });

  test.each([
    ['a serialisation failure', '40001', 'CONFLICT', 4],
    ['a full disk', '53100', 'DATABASE_UNAVAILABLE', 4],
    ['a division by zero', '22012', 'INTERNAL_SERVER_ERROR', 1],
  ])('answers %s that lasts (%s) with %s after %i attempts', async (_, state, code, expected) => {
    let attempts = 0;
    const answer = await tenant.ask(mutation((context) => (attempts++, raise(context, state))));
    expect({ code: codeOf(answer), attempts }).toEqual({ code, attempts: expected });
  });

  test('serves on after its idle backends are terminated', async () => {
    const count = query(({ prisma }) => prisma.tag.count());
    await Promise.all([1, 2, 3, 4].map(() => tenant.ask(count)));
    expect(await terminateBackends(tenant)).not.toEqual([]);
    expect(await tenant.ask(count)).toEqual({ data: { read: '0' } });
  });

  test('stores a write once when its backend is terminated in the middle', async () => {
    const unlock = await lockTags(tenant);
    const answer = tenant.ask(mutation(addTag('once')));
    await untilBlocked(tenant);
    await terminateBackends(tenant);
    await unlock();
    expect(await answer).toEqual({ data: { write: 'once' } });
    expect(await tagsOf(tenant)).toEqual(['once']);
  });

  test('serves on when a migration outdates the statements of many connections', async () => {
    await tenant.sql('CREATE TABLE changing AS SELECT 1 AS n');
    const read = ({ prisma }) => prisma.$queryRaw`SELECT n::text AS text, n FROM changing`;
    let arrived = 0;
    const together = query(async (context) => {
      await read(context);
      arrived++;
      await eventually(() => expect(arrived).toBe(8));
    });
    await Promise.all(Array.from({ length: 8 }, () => tenant.ask(together)));
    await tenant.sql('ALTER TABLE changing ALTER n TYPE bigint');
    const answer = await tenant.ask(query(async (context) => (await read(context))[0].text));
    expect(answer).toEqual({ data: { read: '1' } });
  });
});

describe('a client that goes away', () => {
  test('has its statement cancelled, and nothing stored', async () => {
    const client = await tenant.connect();
    await client.query('SELECT pg_advisory_lock(7)');
    let reason;
    const write = mutation(async (context) => {
      context.signal.onabort = () => (reason = context.signal.reason.message);
      await addTag('abandoned')(context);
      // Without this, PostgreSQL's own timeout would end the statement too.
      await context.prisma.$executeRaw`SET LOCAL statement_timeout = 0`;
      await context.prisma.$executeRaw`SELECT pg_advisory_xact_lock(7)`;
    });
    const leave = new AbortController();
    const reply = fetch(`${server.url}/graphql`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', 'x-tenant': tenant.slug },
      body: JSON.stringify({ query: write }),
      signal: leave.signal,
    });
    await untilBlocked(tenant);
    leave.abort();
    await expect(reply).rejects.toMatchObject({ name: 'AbortError' });

    await untilIdle(tenant);
    await client.end();
    expect(reason).toBe('The client went away. Nothing was written.');
    expect(await tagsOf(tenant)).toEqual([]);
  });
});

describe('a reply that says what happened', () => {
  const headers = () => ({ 'content-type': 'application/json', 'x-tenant': tenant.slug });
  const post = async (body, more) => {
    const init = { method: 'POST', headers: { ...headers(), ...more }, body: JSON.stringify(body) };
    const response = await fetch(`${server.url}/graphql`, init);
    return { status: response.status, body: JSON.parse(await response.text()) };
  };

  test('answers each operation of a batch, whatever is wrong with the others', async () => {
    const good = { query: mutation(addTag('good')) };
    const bad = {
      query: mutation((context) => addTag('bad')(context).then(() => raise(context, '23505'))),
    };
    expect(await post([5, good, { query: 7 }, bad, [good]])).toEqual({
      status: 200,
      body: [
        { errors: failure('BAD_REQUEST') },
        { data: { write: 'good' } },
        { errors: failure('BAD_REQUEST') },
        { data: null, errors: failure('CONFLICT') },
        { errors: failure('BAD_REQUEST') },
      ],
    });
    expect(await tagsOf(tenant)).toEqual(['good']);
  });

  test('acknowledges a write to a client that does not accept JSON', async () => {
    expect(await post({ query: mutation(addTag('stored')) }, { accept: 'text/plain' })).toEqual({
      status: 200,
      body: { data: { write: 'stored' } },
    });
  });

  test('acknowledges a write whose after-commit hook fails', async () => {
    const write = mutation((context) => {
      context.afterCommit(() => Promise.reject(new Error('The hook fails')));
      return addTag('stored')(context);
    });
    expect(await send(server, tenant, write)).toEqual({ status: 200, data: { write: 'stored' } });
    expect(await tagsOf(tenant)).toEqual(['stored']);
  });
});
