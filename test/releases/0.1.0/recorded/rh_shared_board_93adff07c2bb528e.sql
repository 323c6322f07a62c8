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
	('8fe09be9-a768-4e71-aa09-8da1ace3f272', '661d3c3d690fc49df67011084029cd961035339b1c1293f9f7b43fc823915932', '2026-12-23 19:52:58.742626+00', '20261221000000_init', NULL, NULL, '2026-12-23 19:52:58.71679+00', 1);

INSERT INTO public.note VALUES
	(1, 'Ours', '', NULL, 'CALM', NULL, 0, NULL, NULL, NULL, NULL);

INSERT INTO rowhouse._prisma_migrations VALUES
	('11c334eb-3629-472f-9d4a-09dd7054b88b', '14fc22823a47ebe54b8882518a0977dcb5d7c7218fa217ef33da22969ce8709f', '2026-12-23 19:52:58.794971+00', '20261221000000_core', NULL, NULL, '2026-12-23 19:52:58.763326+00', 1),
	('0181f6b3-dc0b-4f84-bcbf-61c5cd6f93a3', 'd10a99eb5ff80f3332d8fa16d366adce509cc85ede54b2549b78e23b278607f1', '2026-12-23 19:52:58.81367+00', 'audit_triggers', NULL, NULL, '2026-12-23 19:52:58.806827+00', 1);

SELECT pg_catalog.setval('public."Shelf_id_seq"', 1, false);

SELECT pg_catalog.setval('public.note_id_seq', 1, true);

SELECT pg_catalog.setval('rowhouse.audit_entry_id_seq', 1, false);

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

ALTER TABLE ONLY public."Place"
    ADD CONSTRAINT "Place_noteId_fkey" FOREIGN KEY ("noteId") REFERENCES public.note(id);

ALTER TABLE ONLY public."Place"
    ADD CONSTRAINT "Place_shelfId_fkey" FOREIGN KEY ("shelfId") REFERENCES public."Shelf"(id);

ALTER TABLE ONLY public.note
    ADD CONSTRAINT note_parent_id_fkey FOREIGN KEY (parent_id) REFERENCES public.note(id);
