import { defineConfig, env } from 'prisma/config';

export default defineConfig({
  schema: 'db/schema',
  migrations: { path: 'db/history' },
  datasource: { url: env('DATABASE_URL') },
});
