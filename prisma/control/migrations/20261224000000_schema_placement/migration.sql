-- CreateEnum
CREATE TYPE "placement" AS ENUM ('DATABASE', 'SCHEMA');

-- AlterTable
ALTER TABLE "tenant" ADD COLUMN "placement" "placement" NOT NULL DEFAULT 'DATABASE';

-- Versions that know no schemas do not know this table either, and so never drop such a database.
CREATE TABLE "common_database" (
    "name" TEXT NOT NULL,
    "server" TEXT NOT NULL,
    "service" TEXT NOT NULL,
    "ready" BOOLEAN NOT NULL DEFAULT false,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "common_database_pkey" PRIMARY KEY ("name")
);

-- The `service_database` of a tenant in a schema has a name that no database has, so that those
-- versions fail to serve, migrate or copy it. The foreign key keeps them from forgetting it.
CREATE TABLE "place" (
    "database" TEXT NOT NULL,
    "number" INTEGER NOT NULL,
    "name" TEXT NOT NULL,
    "server" TEXT NOT NULL,

    CONSTRAINT "place_pkey" PRIMARY KEY ("database","number")
);

-- CreateIndex
CREATE UNIQUE INDEX "place_name_server_key" ON "place"("name", "server");

-- AddForeignKey
ALTER TABLE "place" ADD CONSTRAINT "place_database_fkey" FOREIGN KEY ("database") REFERENCES "common_database"("name") ON DELETE RESTRICT ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "place" ADD CONSTRAINT "place_name_server_fkey" FOREIGN KEY ("name", "server") REFERENCES "service_database"("name", "server") ON DELETE NO ACTION ON UPDATE CASCADE;
