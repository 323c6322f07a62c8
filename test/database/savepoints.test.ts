import { addTag, probe, tagsOf } from '../support/probe.js';
import { useServer } from '../support/server.js';

const server = useServer({ services: [probe] });
let tenant;
beforeEach(async () => (tenant = await server.createTenant()));

/** A nested transaction that does `body`, and then fails. */
const undone = (context, body) =>
  expect(
    context.prisma.$transaction(async (prisma) => {
      await body(prisma);
      throw new Error('Undo');
    }),
  ).rejects.toThrow('Undo');

test('a nested transaction that fails undoes its own writes alone', async () => {
  await tenant.work(async (context) => {
    await addTag('before')(context);
    await context.prisma.$transaction(async (prisma) => {
      await addTag('outer')({ prisma });
      await undone({ prisma }, (inner) => addTag('inner')({ prisma: inner }));
    });
    await addTag('after')(context);
  });
  expect(await tagsOf(tenant)).toEqual(['after', 'before', 'outer']);
});

test('an operation can go on after a statement has failed in a nested transaction', async () => {
  await tenant.work(async ({ prisma }) => {
    const create = () => prisma.tag.create({ data: { name: 'a', slug: 'a', nameKey: 'a' } });
    await expect(prisma.$transaction([create(), create()])).rejects.toMatchObject({
      code: 'P2002',
    });
    await addTag('after')({ prisma });
  });
  expect(await tagsOf(tenant)).toEqual(['after']);
});

test("a rollback takes neither a sibling's write, nor leaves its rows in the loaders", async () => {
  await tenant.work(async (context) => {
    const load = () => context.loaders.tag.byId.load(1);
    await Promise.all([
      undone(context, async () => {
        await addTag('inner')(context);
        expect(await load()).toMatchObject({ name: 'inner' });
      }),
      addTag('sibling')(context),
    ]);
    expect(await load()).toBeNull();
  });
  expect(await tagsOf(tenant)).toEqual(['sibling']);
});

test('an after-commit hook finds the rows, and does not run for what was rolled back', async () => {
  const seen = [];
  await tenant.work(async (context) => {
    context.afterCommit(async () => seen.push(await tagsOf(tenant)));
    await undone(context, () => context.afterCommit(() => seen.push('savepoint')));
    await addTag('stored')(context);
  });
  const failing = tenant.work(async ({ afterCommit }) => {
    afterCommit(() => seen.push('operation'));
    throw new Error('Stop');
  });
  await expect(failing).rejects.toThrow('Stop');
  expect(seen).toEqual([['stored']]);
});
