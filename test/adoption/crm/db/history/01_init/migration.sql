CREATE SCHEMA "Sales Desk";
CREATE SCHEMA kinds;
CREATE TYPE kinds.stage AS ENUM ('OPEN', 'won');

CREATE TABLE "Person" (
  id int PRIMARY KEY, first text NOT NULL, last text NOT NULL, pin text NOT NULL, bio text NOT NULL
);
CREATE TABLE "Sales Desk"."Deal" (
  id int PRIMARY KEY,
  title varchar(8) NOT NULL UNIQUE,
  stage kinds.stage NOT NULL DEFAULT 'OPEN',
  "deletedAt" timestamp(3),
  "ownerId" int NOT NULL REFERENCES "Person"
);
CREATE TABLE "Sales Desk"."Watch" (
  "personId" int REFERENCES "Person",
  "dealId" int REFERENCES "Sales Desk"."Deal",
  muted boolean NOT NULL DEFAULT false,
  PRIMARY KEY ("personId", "dealId")
);
CREATE TABLE "Sales Desk"."_helpers" (
  "A" int REFERENCES "Sales Desk"."Deal", "B" int REFERENCES "Person", PRIMARY KEY ("A", "B")
);
CREATE VIEW "Sales Desk"."Pipeline" AS
  SELECT stage, count(*)::int AS deals FROM "Sales Desk"."Deal" GROUP BY stage;
