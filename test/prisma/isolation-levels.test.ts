import { addTag, mutation, probe, query, tagsOf } from '../support/probe.js';
import { eventually, useServer } from '../support/server.js';

const server = useServer({ services: [probe] });
let tenant;
beforeAll(async () => (tenant = await server.createTenant()));
afterEach(() => tenant.sql('DELETE FROM "Tag"'));

const levelOf = async (prisma) =>
  (await prisma.$queryRaw`SELECT current_setting('transaction_isolation') AS level`)[0].level;

test.each([
  ['ReadUncommitted', 'read committed', 'repeatable read'],
  ['ReadCommitted', 'read committed', 'repeatable read'],
  ['RepeatableRead', 'repeatable read', 'repeatable read'],
  ['Serializable', 'serializable', 'serializable'],
])('%s is at least that, in a mutation and in a query', async (isolationLevel, write, read) => {
  const ask = ({ prisma }) => prisma.$transaction(levelOf, { isolationLevel });
  expect(await tenant.ask(mutation(ask))).toEqual({ data: { write } });
  expect(await tenant.ask(query(ask))).toEqual({ data: { read } });
});

test('an operation that has begun at a lower level runs again, and writes once', async () => {
  const hooks = [];
  let attempts = 0;
  const write = mutation(async (context) => {
    const attempt = ++attempts;
    context.afterCommit(() => hooks.push(attempt));
    await addTag(`attempt ${attempt}`)(context);
    const { prisma } = context;
    await prisma
      .$transaction([prisma.tag.count()], { isolationLevel: 'Serializable' })
      .catch(Boolean);
    return levelOf(prisma);
  });
  expect(await tenant.ask(write)).toEqual({ data: { write: 'serializable' } });
  expect({ hooks, tags: await tagsOf(tenant) }).toEqual({ hooks: [2], tags: ['attempt 2'] });
});

test.each([
  ['RepeatableRead', 0],
  ['Serializable', 1],
])('two who each leave while the other is on call, under %s, leave %i', async (level, left) => {
  await tenant.work((context) => Promise.all(['a', 'b'].map((name) => addTag(name)(context))));
  let looked = 0;
  const leave = (name) => async (prisma) => {
    const onCall = await prisma.tag.count();
    looked++;
    await eventually(() => expect(looked).toBeGreaterThanOrEqual(2));
    if (onCall > 1) await prisma.tag.deleteMany({ where: { name } });
    return onCall > 1;
  };
  const answers = await Promise.all(
    ['a', 'b'].map((name) =>
      tenant.ask(
        mutation(({ prisma }) => prisma.$transaction(leave(name), { isolationLevel: level })),
      ),
    ),
  );
  expect(answers.map(({ data }) => data.write).sort()).toEqual([`${left === 0}`, 'true']);
  expect(await tagsOf(tenant)).toHaveLength(left);
});

test('refuses a level that PostgreSQL lacks', async () => {
  const ask = ({ prisma }) => prisma.$transaction(levelOf, { isolationLevel: 'Snapshot' });
  await expect(tenant.work(ask)).rejects.toThrow('no isolation level Snapshot');
});
