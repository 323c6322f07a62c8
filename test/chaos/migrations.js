// Each holds its lock for a moment, as the rewrite of a large table does, so that requests queue.
const SLOWLY = 'SELECT pg_sleep(0.2);';

/**
 * A volatile default makes PostgreSQL write the whole table anew. Each rewrite can cost a request
 * one of its four attempts, so there are only two. The enum's replacement rewrites the parcels.
 */
export const REWRITES = ['Clerk', 'Item'].map(
  (table) => `
    ALTER TABLE "${table}" DROP COLUMN IF EXISTS "ref",
      ADD COLUMN "ref" UUID NOT NULL DEFAULT gen_random_uuid();
    ${SLOWLY}`,
);

/** Adds a value, and removes it in the way that Prisma does. */
export const ENUM_REPLACEMENT = [
  `ALTER TYPE "State" ADD VALUE 'HELD';`,
  `-- AlterEnum
BEGIN;
CREATE TYPE "State_new" AS ENUM ('PACKED', 'SENT');
ALTER TABLE "Parcel" ALTER COLUMN "state" DROP DEFAULT;
ALTER TABLE "Parcel" ALTER COLUMN "state" TYPE "State_new" USING ("state"::text::"State_new");
ALTER TYPE "State" RENAME TO "State_old";
ALTER TYPE "State_new" RENAME TO "State";
DROP TYPE "State_old";
ALTER TABLE "Parcel" ALTER COLUMN "state" SET DEFAULT 'PACKED';
${SLOWLY}
COMMIT;`,
];
