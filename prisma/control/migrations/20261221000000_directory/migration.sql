-- CreateEnum
CREATE TYPE "tenant_status" AS ENUM ('ACTIVE', 'READ_ONLY', 'MAINTENANCE', 'SUSPENDED');

-- CreateEnum
CREATE TYPE "database_state" AS ENUM ('SCRAP', 'LIVE', 'RETIRED');

-- CreateTable
CREATE TABLE "installation" (
    "id" INTEGER NOT NULL DEFAULT 1,
    "version" BIGINT NOT NULL DEFAULT 0,
    "maintenance" BOOLEAN NOT NULL DEFAULT false,

    CONSTRAINT "installation_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "tenant" (
    "id" UUID NOT NULL,
    "slug" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "status" "tenant_status" NOT NULL DEFAULT 'ACTIVE',
    "server" TEXT NOT NULL,
    "moving_to" TEXT,
    "requests_per_second" INTEGER,
    "monthly_quota" INTEGER,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "tenant_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "tenant_domain" (
    "domain" TEXT NOT NULL,
    "tenant_id" UUID NOT NULL,

    CONSTRAINT "tenant_domain_pkey" PRIMARY KEY ("domain")
);

-- CreateTable
CREATE TABLE "service_database" (
    "name" TEXT NOT NULL,
    "server" TEXT NOT NULL,
    "service" TEXT NOT NULL,
    "slug" TEXT NOT NULL,
    "tenant_id" UUID,
    "state" "database_state" NOT NULL DEFAULT 'SCRAP',

    CONSTRAINT "service_database_pkey" PRIMARY KEY ("name")
);

-- CreateIndex
CREATE UNIQUE INDEX "tenant_slug_key" ON "tenant"("slug");

-- CreateIndex
CREATE INDEX "tenant_domain_tenant_id_idx" ON "tenant_domain"("tenant_id");

-- CreateIndex
CREATE INDEX "service_database_slug_idx" ON "service_database"("slug");

-- CreateIndex
CREATE INDEX "service_database_tenant_id_idx" ON "service_database"("tenant_id");

-- AddForeignKey
ALTER TABLE "tenant_domain" ADD CONSTRAINT "tenant_domain_tenant_id_fkey" FOREIGN KEY ("tenant_id") REFERENCES "tenant"("id") ON DELETE CASCADE ON UPDATE CASCADE;

INSERT INTO "installation" DEFAULT VALUES;

-- The row lock comes before the change, so versions are in the order of the commits.
CREATE FUNCTION raise_directory_version() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  UPDATE "installation" SET "version" = "version" + 1;
  RETURN NULL;
END $$;

CREATE TRIGGER "directory_version" BEFORE INSERT OR UPDATE OR DELETE ON "tenant"
  FOR EACH STATEMENT EXECUTE FUNCTION raise_directory_version();
CREATE TRIGGER "directory_version" BEFORE INSERT OR UPDATE OR DELETE ON "tenant_domain"
  FOR EACH STATEMENT EXECUTE FUNCTION raise_directory_version();
CREATE TRIGGER "directory_version" BEFORE UPDATE ON "service_database"
  FOR EACH STATEMENT EXECUTE FUNCTION raise_directory_version();
