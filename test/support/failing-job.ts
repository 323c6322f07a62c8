import { defineJob } from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { eventually } from './server.js';

const mended = new Set();

const send = defineJob({
  name: 'send-mail',
  attempts: 1,
  async run({ prisma }, reason) {
    if (!mended.has(reason)) throw new Error(reason);
    await prisma.tag.create({ data: { name: 'sent', slug: 'sent', nameKey: 'sent' } });
  },
});

export const withFailingJob = (service = blog) => ({
  ...service,
  jobs: [...(service.jobs ?? []), send],
});

/** Leaves a failed job. Once the function that it resolves to is called, a retry adds the tag "sent". */
export async function failJob({ installation }, tenant, reason) {
  const record = await installation.fleet.directory.current(tenant.slug);
  await installation.script(record, installation.services[0], (context) =>
    send.enqueue(context, reason),
  );
  await eventually(async () =>
    expect(await installation.queue.list({ tenantId: tenant.id, failed: true })).toContainEqual(
      expect.objectContaining({ error: reason }),
    ),
  );
  return () => mended.add(reason);
}
