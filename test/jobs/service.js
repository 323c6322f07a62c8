// A service with jobs, on the blog's tables. Each job leaves a tag, whose slug is never the same
// twice, so that a second effect would show. Plain JavaScript, so that the CLI can load it too.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';

export function serviceWithJobs({ defineJob, defineService }, blog, hooks = {}) {
  async function leaveMark({ prisma }, name) {
    await prisma.tag.create({ data: { name, slug: randomUUID(), nameKey: randomUUID() } });
  }

  const mark = defineJob({
    name: 'mark',
    attempts: 2,
    async run(context, { name, next }) {
      await leaveMark(context, name);
      if (next) await mark.enqueue(context, next);
      await hooks.during?.(context, name);
      if (process.env.HANG) {
        console.log('hanging');
        await once(context.signal, 'abort');
      }
    },
    onFailure: (context, { name }, error) =>
      leaveMark(context, `${name} gave up: ${error.message}`),
  });
  return { mark, service: defineService({ ...blog, jobs: [mark] }) };
}
