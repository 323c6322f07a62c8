import { z } from 'zod';

const text = z.string().refine((value) => !value.includes('\0'));
const integer = z.string().regex(/^-?\d{1,19}$/);
const relation = {
  schema: text.refine((name) => !/^(pg_|information_schema$)/.test(name)),
  name: text,
};

/** The first frame of an archive. */
export const tenantManifest = z.object({
  slug: z.string(),
  name: z.string(),
  exportedAt: z.string(),
  services: z.array(z.string()),
});

/** A partition, a partitioned table, or both. `bound` and `key` are the only SQL in an archive. */
const partition = z.object({
  ...relation,
  of: z.object({ ...relation, bound: text }).nullable(),
  key: text.nullable(),
  /** Its parts of the indexes of the tables above it. */
  indexes: z.array(z.object({ name: text, root: text })),
  /** The columns that lack their parent's default. */
  withoutDefault: z.array(text),
});

const sequence = z.object({
  ...relation,
  value: integer,
  called: z.boolean(),
  options: z
    .object({
      type: z.enum(['smallint', 'integer', 'bigint']),
      start: integer,
      increment: integer,
      min: integer,
      max: integer,
      cache: integer,
      cycle: z.boolean(),
      /** It belongs to a column. */
      owned: z.boolean(),
    })
    .optional(),
});

/** Its name in `pg_catalog`, and its modifier, such as a length. */
const columnType = z.tuple([text, z.int32()]);

export const ledgerRow = z.object({
  id: text,
  checksum: text,
  finished_at: text.nullable(),
  migration_name: text,
  logs: text.nullable(),
  rolled_back_at: text.nullable(),
  started_at: text,
  applied_steps_count: z.int32(),
});

/**
 * One for each service, before the rows of its tables and then its large objects. Archives of
 * Rowhouse 0.1.0 lack all that is optional.
 */
export const databaseManifest = z.object({
  /** `schema` is the one whose ledger lists the migration. */
  migrations: z.array(z.object({ ...relation, checksum: z.string() })),
  tables: z.array(
    z.object({
      ...relation,
      columns: z.array(text),
      /** One for each column. */
      types: z.array(columnType.nullable()).optional(),
      extension: z.boolean().optional(),
    }),
  ),
  sequences: z.array(sequence),
  /** Parents come first. */
  partitions: z.array(partition).optional(),
  populatedViews: z.array(z.object(relation)).optional(),
  largeObjects: z.boolean().optional(),
  ledgers: z.array(z.object({ schema: text, rows: z.array(ledgerRow) })).optional(),
  failedJobs: z
    .array(z.object({ row: text, attempts: z.int32().min(0), error: text.nullable() }))
    .optional(),
});

export type DatabaseManifest = z.infer<typeof databaseManifest>;
export type ColumnType = z.infer<typeof columnType>;
export type Partition = z.infer<typeof partition>;
export type Sequence = z.infer<typeof sequence>;
export type LedgerRow = z.infer<typeof ledgerRow>;
