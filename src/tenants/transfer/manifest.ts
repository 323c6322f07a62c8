import { z } from 'zod';

const relation = { schema: z.string(), name: z.string() };

/** The first frame of an archive. */
export const tenantManifest = z.object({
  slug: z.string(),
  name: z.string(),
  exportedAt: z.string(),
  services: z.array(z.string()),
});

/** One for each service, before the rows of its tables. */
export const databaseManifest = z.object({
  /** `schema` is the one whose ledger lists the migration. */
  migrations: z.array(z.object({ ...relation, checksum: z.string() })),
  tables: z.array(z.object({ ...relation, columns: z.array(z.string()) })),
  sequences: z.array(z.object({ ...relation, value: z.string(), called: z.boolean() })),
});

export type DatabaseManifest = z.infer<typeof databaseManifest>;
