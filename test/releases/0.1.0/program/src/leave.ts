// Run once, by the release, while no worker runs. Leaves rows and waiting jobs, and prints a token.
import { createApp, setRule } from 'rowhouse';
import { blog } from 'rowhouse/blog';
import { reply } from './notes.resolver.js';
import { board, notes } from './services.js';

const CENTURY = 100 * 365 * 24 * 3600;
const app = await createApp({ services: [notes, board, blog] });
const [, , signedIn = ''] = process.argv;

await app.withTenant('acme', async (context) => {
  await context.prisma.note.create({ data: { title: 'Later', due: new Date('2030-01-02') } });
  await setRule(context, { field: 'Note.title', required: true, maxLength: 20 });
  await reply.enqueue(context, { to: 1 });
});
await app.withTenant('acme', ({ prisma }) => prisma.note.create({ data: { title: 'Ours' } }), {
  service: board,
});

// The command is stopped at its first look at the import that it has started.
const stop = new Error();
let reports = 0;
await blog.commands
  ?.find(({ usage }) => usage.startsWith('import'))
  ?.run({
    args: ['export.xml'],
    options: {},
    work: (body, how) => app.withTenant('acme', body, { ...how, service: blog }),
    readSecret: async () => '',
    progress() {
      if (++reports > 1) throw stop;
    },
  })
  .catch((error: unknown) => {
    if (error !== stop) throw error;
  });

// The claims of a real sign-in, for longer than its twelve hours.
const { claims } = JSON.parse(Buffer.from(signedIn.split('.')[1] ?? '', 'base64url').toString());
const options = { expiresInSeconds: 10 * CENTURY };
console.log(
  await app.withTenant('acme', (context) => context.signToken(claims, options), { service: blog }),
);
await app.close();
