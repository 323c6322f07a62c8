CREATE TYPE "Mood" AS ENUM ('CALM', 'URGENT');

CREATE TABLE note (
  id serial PRIMARY KEY,
  title text NOT NULL UNIQUE,
  body text NOT NULL DEFAULT '',
  pin text,
  mood "Mood" NOT NULL DEFAULT 'CALM',
  due timestamptz(3),
  views bigint NOT NULL DEFAULT 0,
  price numeric(10, 2),
  extra jsonb,
  words text[],
  parent_id integer REFERENCES note
);

CREATE TABLE "Shelf" (
  id serial PRIMARY KEY,
  room text NOT NULL,
  number integer NOT NULL,
  UNIQUE (room, number)
);

CREATE TABLE "Place" (
  "noteId" integer REFERENCES note,
  "shelfId" integer REFERENCES "Shelf",
  PRIMARY KEY ("noteId", "shelfId")
);
