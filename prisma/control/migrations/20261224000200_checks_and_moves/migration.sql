-- CreateEnum
CREATE TYPE "move_state" AS ENUM ('RUNNING', 'DONE', 'FAILED');

-- CreateTable
CREATE TABLE "migration_check" (
    "tenant_id" UUID NOT NULL,
    "release" TEXT NOT NULL,
    "pending" INTEGER NOT NULL,
    "error" TEXT,
    "checked_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "migration_check_pkey" PRIMARY KEY ("tenant_id")
);

-- CreateTable
CREATE TABLE "tenant_move" (
    "tenant_id" UUID NOT NULL,
    "id" UUID NOT NULL,
    "server" TEXT NOT NULL,
    "placement" "placement" NOT NULL,
    "state" "move_state" NOT NULL DEFAULT 'RUNNING',
    "step" TEXT NOT NULL,
    "copied" DOUBLE PRECISION NOT NULL DEFAULT 0,
    "error" TEXT,
    "left_behind" TEXT[] DEFAULT ARRAY[]::TEXT[],
    "started_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "updated_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "tenant_move_pkey" PRIMARY KEY ("tenant_id")
);

-- AddForeignKey
ALTER TABLE "migration_check" ADD CONSTRAINT "migration_check_tenant_id_fkey" FOREIGN KEY ("tenant_id") REFERENCES "tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "tenant_move" ADD CONSTRAINT "tenant_move_tenant_id_fkey" FOREIGN KEY ("tenant_id") REFERENCES "tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;
