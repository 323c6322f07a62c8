import { defineConfig } from 'prisma/config';

// For the Prisma CLI in development. PRISMA_SCHEMA chooses `blog` or `control`.
const folder = `prisma/${process.env.PRISMA_SCHEMA ?? 'blog'}`;

export default defineConfig({
  schema: `${folder}/schema.prisma`,
  migrations: { path: `${folder}/migrations` },
  datasource: { url: process.env.DATABASE_URL, shadowDatabaseUrl: process.env.SHADOW_DATABASE_URL },
});
