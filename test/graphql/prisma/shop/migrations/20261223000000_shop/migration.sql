CREATE TABLE "all makers" (
  id serial PRIMARY KEY,
  name text NOT NULL UNIQUE,
  "E-mail, if any" text,
  short_code varchar(5),
  labels varchar(3)[],
  ref uuid,
  notes jsonb
);
CREATE UNIQUE INDEX one_email ON "all makers" (lower("E-mail, if any")) INCLUDE (ref)
  WHERE short_code IS NULL;

CREATE TYPE "Size" AS ENUM ('s', 'LARGE');
CREATE TABLE "Item" (
  id serial PRIMARY KEY,
  maker_id integer NOT NULL CONSTRAINT "made by" REFERENCES "all makers" ON DELETE RESTRICT,
  title varchar(8) NOT NULL,
  code char(2),
  stock smallint NOT NULL DEFAULT 0 CHECK (stock >= 0),
  price numeric(4, 2),
  cost numeric,
  slot integer UNIQUE DEFERRABLE INITIALLY DEFERRED,
  serial bigint,
  due timestamp(3),
  size "Size",
  CONSTRAINT profitable CHECK (price > cost),
  EXCLUDE USING gist (numrange(cost, cost + 1) WITH &&) WHERE (cost IS NOT NULL)
);
CREATE UNIQUE INDEX one_title ON "Item" (title, maker_id);
