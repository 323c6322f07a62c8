SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE SCHEMA rowhouse;

CREATE TYPE public."Mood" AS ENUM (
    'CALM',
    'URGENT'
);

CREATE FUNCTION rowhouse.record_change() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    AS $$
DECLARE
  old_row jsonb := to_jsonb(OLD);
  new_row jsonb := to_jsonb(NEW);
  any_row jsonb := coalesce(new_row, old_row);
  row_id text;
  name text;
BEGIN
  FOREACH name IN ARRAY TG_ARGV[1]::text[] LOOP
    row_id := concat_ws(':', row_id, any_row ->> name);
  END LOOP;
  FOREACH name IN ARRAY TG_ARGV[2]::text[] LOOP
    -- A migration has renamed a secret column, and the trigger is not yet renewed.
    IF NOT any_row ? name THEN
      old_row := NULL;
      new_row := NULL;
    END IF;
    IF new_row -> name <> 'null' THEN
      new_row := new_row || jsonb_build_object(name,
        CASE WHEN old_row -> name <> new_row -> name THEN '[changed]' ELSE '[secret]' END);
    END IF;
    IF old_row -> name <> 'null' THEN
      old_row := old_row || jsonb_build_object(name, '[secret]');
    END IF;
  END LOOP;
  INSERT INTO rowhouse.audit_entry (actor, request_id, entity, entity_id, action, before, after, statement)
  VALUES (
    coalesce(nullif(current_setting('rowhouse.actor', true), ''), session_user),
    nullif(current_setting('rowhouse.request_id', true), ''),
    TG_ARGV[0], row_id, TG_OP, old_row, new_row,
    rowhouse.without_values(left(coalesce(current_query(), ''), 4000)));
  RETURN NULL;
END $$;

CREATE FUNCTION rowhouse.without_values(statement text) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT
    AS $_$
BEGIN
  IF statement !~ $$'|\$\D|[^\w$"]\d|--|/\*$$ THEN RETURN statement; END IF;
  RETURN (
    SELECT string_agg(CASE
      WHEN token ~ $$^(--|/\*)$$ THEN ' '
      WHEN token ~ $$^([eE]?'|\d|\$\D)$$ THEN '?'
      ELSE token END, '' ORDER BY place)
    FROM regexp_matches(statement, $$(?x)
        "[^"]*" | [[:alpha:]_][\w$]* | \$\d+ | \d[\w.]*
      | '(?:[^']|'')*'? | [eE]'(?:[^'\\]|''|\\.)*'? | \$(?:[[:alpha:]_]\w*)?\$.*
      | --[^\n]* | /\*(?:[^*]|\*+[^*/])*\**/? | .$$, 'g') WITH ORDINALITY AS m(parts, place),
      LATERAL (SELECT parts[1]) AS t(token));
END $_$;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE public."Place" (
    "noteId" integer NOT NULL,
    "shelfId" integer NOT NULL
);

CREATE TABLE public."Shelf" (
    id integer NOT NULL,
    room text NOT NULL,
    number integer NOT NULL
);

CREATE SEQUENCE public."Shelf_id_seq"
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public."Shelf_id_seq" OWNED BY public."Shelf".id;

CREATE TABLE public._prisma_migrations (
    id character varying(36) NOT NULL,
    checksum character varying(64) NOT NULL,
    finished_at timestamp with time zone,
    migration_name character varying(255) NOT NULL,
    logs text,
    rolled_back_at timestamp with time zone,
    started_at timestamp with time zone DEFAULT now() NOT NULL,
    applied_steps_count integer DEFAULT 0 NOT NULL
);

CREATE TABLE public.note (
    id integer NOT NULL,
    title text NOT NULL,
    body text DEFAULT ''::text NOT NULL,
    pin text,
    mood public."Mood" DEFAULT 'CALM'::public."Mood" NOT NULL,
    due timestamp(3) with time zone,
    views bigint DEFAULT 0 NOT NULL,
    price numeric(10,2),
    extra jsonb,
    words text[],
    parent_id integer
);

CREATE SEQUENCE public.note_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public.note_id_seq OWNED BY public.note.id;

CREATE TABLE rowhouse._prisma_migrations (
    id character varying(36) NOT NULL,
    checksum character varying(64) NOT NULL,
    finished_at timestamp with time zone,
    migration_name character varying(255) NOT NULL,
    logs text,
    rolled_back_at timestamp with time zone,
    started_at timestamp with time zone DEFAULT now() NOT NULL,
    applied_steps_count integer DEFAULT 0 NOT NULL
);

CREATE TABLE rowhouse.audit_entry (
    id bigint NOT NULL,
    at timestamp(3) with time zone DEFAULT clock_timestamp() NOT NULL,
    actor text NOT NULL,
    request_id text,
    entity text NOT NULL,
    entity_id text NOT NULL,
    action text NOT NULL,
    before jsonb,
    after jsonb,
    statement text NOT NULL
);

CREATE SEQUENCE rowhouse.audit_entry_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE rowhouse.audit_entry_id_seq OWNED BY rowhouse.audit_entry.id;

CREATE TABLE rowhouse.job (
    id uuid NOT NULL,
    tenant_id uuid NOT NULL,
    name text NOT NULL,
    payload json NOT NULL,
    actor text,
    request_id text NOT NULL
);

CREATE TABLE rowhouse.validation_rule (
    field text NOT NULL,
    required boolean NOT NULL,
    min_length integer,
    max_length integer,
    one_of text[]
);

ALTER TABLE ONLY public."Shelf" ALTER COLUMN id SET DEFAULT nextval('public."Shelf_id_seq"'::regclass);

ALTER TABLE ONLY public.note ALTER COLUMN id SET DEFAULT nextval('public.note_id_seq'::regclass);

ALTER TABLE ONLY rowhouse.audit_entry ALTER COLUMN id SET DEFAULT nextval('rowhouse.audit_entry_id_seq'::regclass);

INSERT INTO public._prisma_migrations VALUES
	('6d7f576a-3cb7-4fc7-8d88-9b8987fd6925', '661d3c3d690fc49df67011084029cd961035339b1c1293f9f7b43fc823915932', '2026-12-23 19:52:59.826656+00', '20261221000000_init', NULL, NULL, '2026-12-23 19:52:59.76908+00', 1);

INSERT INTO public.note VALUES
	(1, 'Welcome', '', '1234', 'CALM', '1970-01-01 00:00:00+00', 0, NULL, NULL, NULL, NULL),
	(2, 'Later', '', NULL, 'CALM', '2030-01-02 00:00:00+00', 0, NULL, NULL, NULL, NULL);

INSERT INTO rowhouse._prisma_migrations VALUES
	('37bf75e7-d9ba-4d16-9338-17bc1bea0bd2', '14fc22823a47ebe54b8882518a0977dcb5d7c7218fa217ef33da22969ce8709f', '2026-12-23 19:52:59.876454+00', '20261221000000_core', NULL, NULL, '2026-12-23 19:52:59.851213+00', 1),
	('ee6033ff-3236-481d-aabc-2fc36832ddbe', 'ee9268e9341da1b1d9cac795ccc60b4103948842075f7da3b89d377880d0a165', '2026-12-23 19:52:59.908743+00', 'audit_triggers', NULL, NULL, '2026-12-23 19:52:59.887963+00', 1);

INSERT INTO rowhouse.audit_entry VALUES
	(1, '2026-12-23 19:53:00.671+00', 'operator', '566f7a9d-b839-4550-a8a0-32fe496cf17d', 'Note', '1', 'INSERT', NULL, '{"id": 1, "due": "1970-01-01T00:00:00+00:00", "pin": "[secret]", "body": "", "mood": "CALM", "extra": null, "price": null, "title": "Welcome", "views": 0, "words": null, "parent_id": null}', 'INSERT INTO "public"."note" ("title","body","pin","mood","due","views") VALUES ($1,$2,$3,CAST($4::text AS "public"."Mood"),$5,$6) RETURNING "public"."note"."id", "public"."note"."title", "public"."note"."body", "public"."note"."pin", "public"."note"."mood"::text, "public"."note"."due", "public"."note"."views", "public"."note"."price", "public"."note"."extra", "public"."note"."words", "public"."note"."parent_id"'),
	(2, '2026-12-23 19:53:38.716+00', 'operator', '18e17e7a-72f8-4bca-852e-556c2dc71a7b', 'Note', '2', 'INSERT', NULL, '{"id": 2, "due": "2030-01-02T00:00:00+00:00", "pin": null, "body": "", "mood": "CALM", "extra": null, "price": null, "title": "Later", "views": 0, "words": null, "parent_id": null}', 'INSERT INTO "public"."note" ("title","body","mood","due","views") VALUES ($1,$2,CAST($3::text AS "public"."Mood"),$4,$5) RETURNING "public"."note"."id", "public"."note"."title", "public"."note"."body", "public"."note"."pin", "public"."note"."mood"::text, "public"."note"."due", "public"."note"."views", "public"."note"."price", "public"."note"."extra", "public"."note"."words", "public"."note"."parent_id"');

INSERT INTO rowhouse.job VALUES
	('0604a24f-d102-4325-a7f0-680ebf6c223d', 'cd056eb5-a790-4194-8a25-c07f687e4be6', 'reply', '{"to":1}', 'operator', '18e17e7a-72f8-4bca-852e-556c2dc71a7b');

INSERT INTO rowhouse.validation_rule VALUES
	('Note.title', true, NULL, 20, NULL);

SELECT pg_catalog.setval('public."Shelf_id_seq"', 1, false);

SELECT pg_catalog.setval('public.note_id_seq', 2, true);

SELECT pg_catalog.setval('rowhouse.audit_entry_id_seq', 2, true);

ALTER TABLE ONLY public."Place"
    ADD CONSTRAINT "Place_pkey" PRIMARY KEY ("noteId", "shelfId");

ALTER TABLE ONLY public."Shelf"
    ADD CONSTRAINT "Shelf_pkey" PRIMARY KEY (id);

ALTER TABLE ONLY public."Shelf"
    ADD CONSTRAINT "Shelf_room_number_key" UNIQUE (room, number);

ALTER TABLE ONLY public._prisma_migrations
    ADD CONSTRAINT _prisma_migrations_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.note
    ADD CONSTRAINT note_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.note
    ADD CONSTRAINT note_title_key UNIQUE (title);

ALTER TABLE ONLY rowhouse._prisma_migrations
    ADD CONSTRAINT _prisma_migrations_pkey PRIMARY KEY (id);

ALTER TABLE ONLY rowhouse.audit_entry
    ADD CONSTRAINT audit_entry_pkey PRIMARY KEY (id);

ALTER TABLE ONLY rowhouse.job
    ADD CONSTRAINT job_pkey PRIMARY KEY (id);

ALTER TABLE ONLY rowhouse.validation_rule
    ADD CONSTRAINT validation_rule_pkey PRIMARY KEY (field);

CREATE INDEX audit_entry_by_entity ON rowhouse.audit_entry USING btree (entity, id);

CREATE INDEX audit_entry_by_row ON rowhouse.audit_entry USING btree (entity_id, id);

CREATE TRIGGER rowhouse_audit AFTER INSERT OR DELETE OR UPDATE ON public.note FOR EACH ROW EXECUTE FUNCTION rowhouse.record_change('Note', '{"id"}', '{"pin"}');

ALTER TABLE ONLY public."Place"
    ADD CONSTRAINT "Place_noteId_fkey" FOREIGN KEY ("noteId") REFERENCES public.note(id);

ALTER TABLE ONLY public."Place"
    ADD CONSTRAINT "Place_shelfId_fkey" FOREIGN KEY ("shelfId") REFERENCES public."Shelf"(id);

ALTER TABLE ONLY public.note
    ADD CONSTRAINT note_parent_id_fkey FOREIGN KEY (parent_id) REFERENCES public.note(id);
