-- First, so that the directory's tables are not locked while it is built.
CREATE INDEX "usage_slug_day_idx" ON "usage"("slug", "day");

-- CreateTable
CREATE TABLE "directory_change" (
    "number" BIGINT NOT NULL,
    "mark" UUID NOT NULL DEFAULT gen_random_uuid(),
    "tenant_id" UUID,

    CONSTRAINT "directory_change_pkey" PRIMARY KEY ("number")
);

INSERT INTO "directory_change" ("number") VALUES (1);

-- Triggers write the log, so it also has the changes of versions that do not know it. The argument
-- is the column with the tenant's id. A plan made while the log was short would scan it for each row.
CREATE FUNCTION log_directory_change() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off AS $$
DECLARE
  changed uuid;
  newest bigint;
BEGIN
  FOR changed IN
    SELECT DISTINCT (fields ->> TG_ARGV[0])::uuid FROM unnest(ARRAY[to_jsonb(OLD), to_jsonb(NEW)]) fields
    WHERE fields IS NOT NULL AND coalesce(fields ->> 'state', 'LIVE') = 'LIVE'
  LOOP
    -- Held until the commit, so the numbers are in the order of the commits, and have no gaps.
    PERFORM FROM "installation" WHERE "id" = 1 FOR NO KEY UPDATE;
    INSERT INTO "directory_change" ("number", "tenant_id")
      SELECT coalesce(max("number"), 0) + 1, changed FROM "directory_change"
      RETURNING "number" INTO newest;
    DELETE FROM "directory_change" WHERE "number" = newest - 10000;
  END LOOP;
  RETURN NULL;
END $$;

-- No process finds its last entry after this, so each reads everything.
CREATE FUNCTION restart_directory_log() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  UPDATE "installation" SET "version" = "version" + 1;
  DELETE FROM "directory_change";
  INSERT INTO "directory_change" ("number") VALUES (1);
  RETURN NULL;
END $$;

CREATE TRIGGER "directory_change" AFTER INSERT OR UPDATE OR DELETE ON "tenant"
  FOR EACH ROW EXECUTE FUNCTION log_directory_change('id');
CREATE TRIGGER "directory_change" AFTER INSERT OR UPDATE OR DELETE ON "tenant_domain"
  FOR EACH ROW EXECUTE FUNCTION log_directory_change('tenant_id');
CREATE TRIGGER "directory_change" AFTER INSERT OR UPDATE OR DELETE ON "service_database"
  FOR EACH ROW EXECUTE FUNCTION log_directory_change('tenant_id');

-- Truncating "tenant" takes "tenant_domain" with it.
CREATE TRIGGER "directory_restart" AFTER TRUNCATE ON "tenant_domain"
  FOR EACH STATEMENT EXECUTE FUNCTION restart_directory_log();
CREATE TRIGGER "directory_restart" AFTER TRUNCATE ON "service_database"
  FOR EACH STATEMENT EXECUTE FUNCTION restart_directory_log();
