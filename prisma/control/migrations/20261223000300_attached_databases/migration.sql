-- An attached database has a name of its owner's choice, which another server may have too.
ALTER TABLE "service_database" ADD COLUMN "attached" BOOLEAN NOT NULL DEFAULT false,
  DROP CONSTRAINT "service_database_pkey",
  ADD CONSTRAINT "service_database_pkey" PRIMARY KEY ("name", "server");

-- Every version drops only what is scrap, so this stops those too that know nothing of attaching.
CREATE FUNCTION refuse_scrap() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION 'The database "%" was attached, and this version of Rowhouse must not drop it. Use the version that attached it.', NEW."name";
END $$;

CREATE TRIGGER "keep_attached" BEFORE INSERT OR UPDATE ON "service_database"
  FOR EACH ROW WHEN (NEW."attached" AND NEW."state" = 'SCRAP') EXECUTE FUNCTION refuse_scrap();
