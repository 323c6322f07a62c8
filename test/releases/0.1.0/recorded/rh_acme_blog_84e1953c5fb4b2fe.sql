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

CREATE TYPE public."ImportState" AS ENUM (
    'QUEUED',
    'RUNNING',
    'DONE',
    'FAILED'
);

CREATE TYPE public."PostStatus" AS ENUM (
    'DRAFT',
    'PUBLISHED'
);

CREATE TYPE public."Role" AS ENUM (
    'ADMIN',
    'AUTHOR'
);

CREATE FUNCTION public.date_link() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  SELECT "publishedAt" INTO NEW."publishedAt" FROM public."Post" WHERE "id" = NEW."postId" FOR SHARE;
  RETURN NEW;
END $$;

CREATE FUNCTION public.date_post() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  NEW."publishedAt" := CASE WHEN NEW."status" = 'PUBLISHED'
    THEN coalesce(NEW."publishedAt", date_trunc('milliseconds', clock_timestamp())) END;
  RETURN NEW;
END $$;

CREATE FUNCTION public.redate_links() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  UPDATE public."PostTag" SET "publishedAt" = NEW."publishedAt" WHERE "postId" = NEW."id";
  RETURN NULL;
END $$;

CREATE FUNCTION public.search_words(source text) RETURNS text[]
    LANGUAGE plpgsql IMMUTABLE STRICT COST 500 PARALLEL SAFE
    AS $$
DECLARE
  words text[] := '{}';
BEGIN
  source := normalize(source, NFKC);
  FOR position IN 1..length(source) BY 50000 LOOP
    words := words || tsvector_to_array(to_tsvector('simple', substr(source, position, 52000)));
  END LOOP;
  RETURN words;
END $$;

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

CREATE TABLE public."ImportBatch" (
    "jobId" integer NOT NULL,
    "position" integer NOT NULL,
    entries text NOT NULL
);

CREATE TABLE public."ImportJob" (
    id integer NOT NULL,
    state public."ImportState" DEFAULT 'QUEUED'::public."ImportState" NOT NULL,
    "batchCount" integer NOT NULL,
    "batchesDone" integer DEFAULT 0 NOT NULL,
    "postsImported" integer DEFAULT 0 NOT NULL,
    "duplicatePosts" integer DEFAULT 0 NOT NULL,
    "invalidPosts" integer DEFAULT 0 NOT NULL,
    "trashedPosts" integer NOT NULL,
    pages integer NOT NULL,
    attachments integer NOT NULL,
    "otherItems" integer NOT NULL,
    comments integer NOT NULL,
    categories integer NOT NULL,
    warnings text[] DEFAULT ARRAY[]::text[],
    "warningsLeftOut" integer DEFAULT 0 NOT NULL,
    error text
);

CREATE SEQUENCE public."ImportJob_id_seq"
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public."ImportJob_id_seq" OWNED BY public."ImportJob".id;

CREATE TABLE public."ImportedPost" (
    key text NOT NULL,
    "postId" integer NOT NULL,
    "jobId" integer NOT NULL
);

CREATE TABLE public."Post" (
    id integer NOT NULL,
    slug text NOT NULL,
    title text NOT NULL,
    content text NOT NULL,
    status public."PostStatus" DEFAULT 'DRAFT'::public."PostStatus" NOT NULL,
    "createdAt" timestamp(3) with time zone DEFAULT CURRENT_TIMESTAMP NOT NULL,
    "updatedAt" timestamp(3) with time zone DEFAULT CURRENT_TIMESTAMP NOT NULL,
    "publishedAt" timestamp(3) with time zone,
    version integer DEFAULT 1 NOT NULL,
    "authorId" integer NOT NULL
);

CREATE TABLE public."PostTag" (
    "postId" integer NOT NULL,
    "tagId" integer NOT NULL,
    "publishedAt" timestamp(3) with time zone
);

CREATE SEQUENCE public."Post_id_seq"
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public."Post_id_seq" OWNED BY public."Post".id;

CREATE TABLE public."Tag" (
    id integer NOT NULL,
    slug text NOT NULL,
    name text NOT NULL,
    "nameKey" text NOT NULL
);

CREATE SEQUENCE public."Tag_id_seq"
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public."Tag_id_seq" OWNED BY public."Tag".id;

CREATE TABLE public."User" (
    id integer NOT NULL,
    "userName" text NOT NULL,
    "nameKey" text NOT NULL,
    email text,
    "firstName" text,
    "lastName" text,
    role public."Role" DEFAULT 'AUTHOR'::public."Role" NOT NULL,
    "passwordHash" text,
    "tokenVersion" integer DEFAULT 1 NOT NULL
);

CREATE SEQUENCE public."User_id_seq"
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public."User_id_seq" OWNED BY public."User".id;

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

ALTER TABLE ONLY public."ImportJob" ALTER COLUMN id SET DEFAULT nextval('public."ImportJob_id_seq"'::regclass);

ALTER TABLE ONLY public."Post" ALTER COLUMN id SET DEFAULT nextval('public."Post_id_seq"'::regclass);

ALTER TABLE ONLY public."Tag" ALTER COLUMN id SET DEFAULT nextval('public."Tag_id_seq"'::regclass);

ALTER TABLE ONLY public."User" ALTER COLUMN id SET DEFAULT nextval('public."User_id_seq"'::regclass);

ALTER TABLE ONLY rowhouse.audit_entry ALTER COLUMN id SET DEFAULT nextval('rowhouse.audit_entry_id_seq'::regclass);

INSERT INTO public."ImportBatch" VALUES
	(1, 0, '[{"author":{"userName":"ben","email":"ben@example.com"}}]'),
	(1, 1, '[{"post":{"key":"tyG9wvnN0Ev-PifQcOQ0BiNCtr4UKjJT3KW0f4ypAX8","line":8,"title":"Imported","content":"<p>From elsewhere</p>","slug":"imported","author":"ben","status":"publish","date":"2020-03-04T05:06:07.000Z","tags":[{"name":"Old","slug":"old"}],"lostMarkup":false}}]');

INSERT INTO public."ImportJob" VALUES
	(1, 'QUEUED', 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, '{}', 0, NULL);

INSERT INTO public."Post" VALUES
	(1, 'first', 'First', 'Café 🚀
	''a'' \ "b"', 'PUBLISHED', '2026-12-23 19:53:29.96+00', '2026-12-23 19:53:29.96+00', '2026-12-23 19:53:30.008+00', 1, 1),
	(3, 'draft', 'Draft', 'Soon', 'DRAFT', '2026-12-23 19:53:30.179+00', '2026-12-23 19:53:30.179+00', NULL, 1, 1),
	(2, 'second', 'Second', 'Two, again', 'PUBLISHED', '2026-12-23 19:53:30.088+00', '2026-12-23 19:53:30.442+00', '2026-12-23 19:53:30.115+00', 2, 1);

INSERT INTO public."PostTag" VALUES
	(1, 2, '2026-12-23 19:53:30.008+00'),
	(1, 1, '2026-12-23 19:53:30.008+00');

INSERT INTO public."Tag" VALUES
	(1, 'news', 'News', 'news'),
	(2, 'ünï', 'Ünï', 'ünï');

INSERT INTO public."User" VALUES
	(1, 'ada', 'ada', 'ada@example.com', 'Ada', NULL, 'ADMIN', '$argon2id$v=19$m=19456,t=2,p=1$GvF3Q8t+wMEEbRwlu1Ffig$aCG4PJXxYf1m0N0NRPz7dy2P5oWZtJU8V4Zicik4w8w', 1),
	(2, 'cy', 'cy', 'cy@example.com', NULL, NULL, 'AUTHOR', '$argon2id$v=19$m=19456,t=2,p=1$rWJ1FjS+VmGA4JiEAk11LQ$6IwwfWUTwmeAwxU1tBLWMAz8b8Q4k21Ft670AKqaGpQ', 1);

INSERT INTO public._prisma_migrations VALUES
	('cab82302-88ef-47a7-a614-c1168a72c4a0', '0533c7c0f905778c0bfdbf3b5fd98b9fcff566bf6e91cf31f98a074461a8588f', '2026-12-23 19:52:59.407806+00', '20261221000000_blog', NULL, NULL, '2026-12-23 19:52:59.090507+00', 1),
	('be562866-7b51-4690-8594-c428a8724ee7', '13a05b14dc956b509c7341650cb9a0a2470901adb5be1a694898d8fce174f809', '2026-12-23 19:52:59.452484+00', '20261221000100_wordpress_import', NULL, NULL, '2026-12-23 19:52:59.415208+00', 1);

INSERT INTO rowhouse._prisma_migrations VALUES
	('f8e71a41-8191-421d-a5cf-4e39ce4ab511', '14fc22823a47ebe54b8882518a0977dcb5d7c7218fa217ef33da22969ce8709f', '2026-12-23 19:52:59.476497+00', '20261221000000_core', NULL, NULL, '2026-12-23 19:52:59.459875+00', 1),
	('1933dabf-dc2e-4a7b-a701-f6e65293cba7', '578462fe4031e00eaf29331d0d74abf47bb8866956c3bcf2dbcd620b58dc4648', '2026-12-23 19:52:59.511992+00', 'audit_triggers', NULL, NULL, '2026-12-23 19:52:59.502945+00', 1);

INSERT INTO rowhouse.audit_entry VALUES
	(1, '2026-12-23 19:53:11.035+00', 'operator', '198a0a2c-59a3-40c6-b4fe-6affb4adaaed', 'User', '1', 'INSERT', NULL, '{"id": 1, "role": "ADMIN", "email": "ada@example.com", "nameKey": "ada", "lastName": null, "userName": "ada", "firstName": "Ada", "passwordHash": "[secret]", "tokenVersion": 1}', 'INSERT INTO "public"."User" ("userName","nameKey","email","firstName","role","passwordHash","tokenVersion") VALUES ($1,$2,$3,$4,CAST($5::text AS "public"."Role"),$6,$7) ON CONFLICT DO NOTHING RETURNING "public"."User"."id", "public"."User"."userName", "public"."User"."nameKey", "public"."User"."email", "public"."User"."firstName", "public"."User"."lastName", "public"."User"."role"::text, "public"."User"."passwordHash", "public"."User"."tokenVersion"'),
	(2, '2026-12-23 19:53:18.734+00', 'operator', '94b988eb-5d9f-46fd-8c73-aca1622c09f6', 'User', '2', 'INSERT', NULL, '{"id": 2, "role": "AUTHOR", "email": "cy@example.com", "nameKey": "cy", "lastName": null, "userName": "cy", "firstName": null, "passwordHash": "[secret]", "tokenVersion": 1}', 'INSERT INTO "public"."User" ("userName","nameKey","email","role","passwordHash","tokenVersion") VALUES ($1,$2,$3,CAST($4::text AS "public"."Role"),$5,$6) ON CONFLICT DO NOTHING RETURNING "public"."User"."id", "public"."User"."userName", "public"."User"."nameKey", "public"."User"."email", "public"."User"."firstName", "public"."User"."lastName", "public"."User"."role"::text, "public"."User"."passwordHash", "public"."User"."tokenVersion"'),
	(3, '2026-12-23 19:53:30.019+00', 'ada', 'fd5122f6-1f76-4197-9b6c-c5512372f94c', 'Post', '1', 'INSERT', NULL, '{"id": 1, "slug": "first", "title": "First", "status": "PUBLISHED", "content": "Café 🚀\n\t''a'' \\ \"b\"", "version": 1, "authorId": 1, "createdAt": "2026-12-23T19:53:29.96+00:00", "updatedAt": "2026-12-23T19:53:29.96+00:00", "publishedAt": "2026-12-23T19:53:30.008+00:00"}', '
    INSERT INTO "Post" (slug, title, content, status, "authorId")
    VALUES ($1, $2, $3, $4, $5) ON CONFLICT (slug) DO NOTHING
    RETURNING id, slug, title, status, "createdAt", "updatedAt", "publishedAt", version, "authorId"'),
	(4, '2026-12-23 19:53:30.037+00', 'ada', 'fd5122f6-1f76-4197-9b6c-c5512372f94c', 'Tag', '1', 'INSERT', NULL, '{"id": 1, "name": "News", "slug": "news", "nameKey": "news"}', 'INSERT INTO "public"."Tag" ("slug","name","nameKey") VALUES ($1,$2,$3), ($4,$5,$6) ON CONFLICT DO NOTHING'),
	(5, '2026-12-23 19:53:30.038+00', 'ada', 'fd5122f6-1f76-4197-9b6c-c5512372f94c', 'Tag', '2', 'INSERT', NULL, '{"id": 2, "name": "Ünï", "slug": "ünï", "nameKey": "ünï"}', 'INSERT INTO "public"."Tag" ("slug","name","nameKey") VALUES ($1,$2,$3), ($4,$5,$6) ON CONFLICT DO NOTHING'),
	(6, '2026-12-23 19:53:30.054+00', 'ada', 'fd5122f6-1f76-4197-9b6c-c5512372f94c', 'PostTag', '1:2', 'INSERT', NULL, '{"tagId": 2, "postId": 1, "publishedAt": "2026-12-23T19:53:30.008+00:00"}', 'INSERT INTO "PostTag" ("postId", "tagId")
    SELECT * FROM unnest($1::int[], $2::int[]) ON CONFLICT DO NOTHING'),
	(7, '2026-12-23 19:53:30.055+00', 'ada', 'fd5122f6-1f76-4197-9b6c-c5512372f94c', 'PostTag', '1:1', 'INSERT', NULL, '{"tagId": 1, "postId": 1, "publishedAt": "2026-12-23T19:53:30.008+00:00"}', 'INSERT INTO "PostTag" ("postId", "tagId")
    SELECT * FROM unnest($1::int[], $2::int[]) ON CONFLICT DO NOTHING'),
	(8, '2026-12-23 19:53:30.116+00', 'ada', 'f8edeaec-3418-4bff-89ee-9e5bc0a400fe', 'Post', '2', 'INSERT', NULL, '{"id": 2, "slug": "second", "title": "Second", "status": "PUBLISHED", "content": "Two", "version": 1, "authorId": 1, "createdAt": "2026-12-23T19:53:30.088+00:00", "updatedAt": "2026-12-23T19:53:30.088+00:00", "publishedAt": "2026-12-23T19:53:30.115+00:00"}', '
    INSERT INTO "Post" (slug, title, content, status, "authorId")
    VALUES ($1, $2, $3, $4, $5) ON CONFLICT (slug) DO NOTHING
    RETURNING id, slug, title, status, "createdAt", "updatedAt", "publishedAt", version, "authorId"'),
	(9, '2026-12-23 19:53:30.201+00', 'ada', 'de0927f4-4847-4a8f-8724-daf78e56ed00', 'Post', '3', 'INSERT', NULL, '{"id": 3, "slug": "draft", "title": "Draft", "status": "DRAFT", "content": "Soon", "version": 1, "authorId": 1, "createdAt": "2026-12-23T19:53:30.179+00:00", "updatedAt": "2026-12-23T19:53:30.179+00:00", "publishedAt": null}', '
    INSERT INTO "Post" (slug, title, content, status, "authorId")
    VALUES ($1, $2, $3, $4, $5) ON CONFLICT (slug) DO NOTHING
    RETURNING id, slug, title, status, "createdAt", "updatedAt", "publishedAt", version, "authorId"'),
	(10, '2026-12-23 19:53:30.279+00', 'ada', '51731147-779d-4f5e-8eee-a7304a65ffd1', 'Post', '4', 'INSERT', NULL, '{"id": 4, "slug": "gone", "title": "Gone", "status": "DRAFT", "content": "", "version": 1, "authorId": 1, "createdAt": "2026-12-23T19:53:30.242+00:00", "updatedAt": "2026-12-23T19:53:30.242+00:00", "publishedAt": null}', '
    INSERT INTO "Post" (slug, title, content, status, "authorId")
    VALUES ($1, $2, $3, $4, $5) ON CONFLICT (slug) DO NOTHING
    RETURNING id, slug, title, status, "createdAt", "updatedAt", "publishedAt", version, "authorId"'),
	(11, '2026-12-23 19:53:30.444+00', 'ada', '79d7c829-fe57-47d1-b805-72de22244f39', 'Post', '2', 'UPDATE', '{"id": 2, "slug": "second", "title": "Second", "status": "PUBLISHED", "content": "Two", "version": 1, "authorId": 1, "createdAt": "2026-12-23T19:53:30.088+00:00", "updatedAt": "2026-12-23T19:53:30.088+00:00", "publishedAt": "2026-12-23T19:53:30.115+00:00"}', '{"id": 2, "slug": "second", "title": "Second", "status": "PUBLISHED", "content": "Two, again", "version": 2, "authorId": 1, "createdAt": "2026-12-23T19:53:30.088+00:00", "updatedAt": "2026-12-23T19:53:30.442+00:00", "publishedAt": "2026-12-23T19:53:30.115+00:00"}', 'UPDATE "public"."Post" SET "content" = $1, "version" = ("public"."Post"."version" + $2), "updatedAt" = $3 WHERE ("public"."Post"."id" = $4 AND ?=?) RETURNING "public"."Post"."id", "public"."Post"."slug", "public"."Post"."title", "public"."Post"."status"::text, "public"."Post"."createdAt", "public"."Post"."updatedAt", "public"."Post"."publishedAt", "public"."Post"."version", "public"."Post"."authorId"'),
	(12, '2026-12-23 19:53:30.56+00', 'ada', '1f11edf6-880a-46e0-a53e-1fffa9dd20b3', 'Post', '4', 'DELETE', '{"id": 4, "slug": "gone", "title": "Gone", "status": "DRAFT", "content": "", "version": 1, "authorId": 1, "createdAt": "2026-12-23T19:53:30.242+00:00", "updatedAt": "2026-12-23T19:53:30.242+00:00", "publishedAt": null}', NULL, 'DELETE FROM "public"."Post" WHERE "public"."Post"."id" = $1');

INSERT INTO rowhouse.job VALUES
	('63ca0d95-25ba-405c-8fbc-0ccd7f3b4725', 'cd056eb5-a790-4194-8a25-c07f687e4be6', 'importWordPress', '{"id":1}', 'operator', '7ce2fc9e-c2df-4cdc-9324-0dcecc223854');

INSERT INTO rowhouse.validation_rule VALUES
	('Post.title', false, NULL, 30, NULL);

SELECT pg_catalog.setval('public."ImportJob_id_seq"', 1, true);

SELECT pg_catalog.setval('public."Post_id_seq"', 4, true);

SELECT pg_catalog.setval('public."Tag_id_seq"', 2, true);

SELECT pg_catalog.setval('public."User_id_seq"', 2, true);

SELECT pg_catalog.setval('rowhouse.audit_entry_id_seq', 12, true);

ALTER TABLE ONLY public."ImportBatch"
    ADD CONSTRAINT "ImportBatch_pkey" PRIMARY KEY ("jobId", "position");

ALTER TABLE ONLY public."ImportJob"
    ADD CONSTRAINT "ImportJob_pkey" PRIMARY KEY (id);

ALTER TABLE ONLY public."ImportedPost"
    ADD CONSTRAINT "ImportedPost_pkey" PRIMARY KEY (key);

ALTER TABLE ONLY public."PostTag"
    ADD CONSTRAINT "PostTag_pkey" PRIMARY KEY ("postId", "tagId");

ALTER TABLE ONLY public."Post"
    ADD CONSTRAINT "Post_pkey" PRIMARY KEY (id);

ALTER TABLE ONLY public."Tag"
    ADD CONSTRAINT "Tag_pkey" PRIMARY KEY (id);

ALTER TABLE ONLY public."User"
    ADD CONSTRAINT "User_pkey" PRIMARY KEY (id);

ALTER TABLE ONLY public._prisma_migrations
    ADD CONSTRAINT _prisma_migrations_pkey PRIMARY KEY (id);

ALTER TABLE ONLY rowhouse._prisma_migrations
    ADD CONSTRAINT _prisma_migrations_pkey PRIMARY KEY (id);

ALTER TABLE ONLY rowhouse.audit_entry
    ADD CONSTRAINT audit_entry_pkey PRIMARY KEY (id);

ALTER TABLE ONLY rowhouse.job
    ADD CONSTRAINT job_pkey PRIMARY KEY (id);

ALTER TABLE ONLY rowhouse.validation_rule
    ADD CONSTRAINT validation_rule_pkey PRIMARY KEY (field);

CREATE UNIQUE INDEX "ImportedPost_postId_key" ON public."ImportedPost" USING btree ("postId");

CREATE INDEX "PostTag_tagId_publishedAt_postId_idx" ON public."PostTag" USING btree ("tagId", "publishedAt", "postId");

CREATE INDEX "Post_authorId_status_publishedAt_id_idx" ON public."Post" USING btree ("authorId", status, "publishedAt", id);

CREATE INDEX "Post_search_idx" ON public."Post" USING gin (public.search_words(((title || ' '::text) || content)));

CREATE UNIQUE INDEX "Post_slug_key" ON public."Post" USING btree (slug);

CREATE INDEX "Post_status_createdAt_id_idx" ON public."Post" USING btree (status, "createdAt", id);

CREATE INDEX "Post_status_publishedAt_id_idx" ON public."Post" USING btree (status, "publishedAt", id);

CREATE UNIQUE INDEX "Tag_nameKey_key" ON public."Tag" USING btree ("nameKey");

CREATE UNIQUE INDEX "Tag_slug_key" ON public."Tag" USING btree (slug);

CREATE UNIQUE INDEX "User_nameKey_key" ON public."User" USING btree ("nameKey");

CREATE INDEX audit_entry_by_entity ON rowhouse.audit_entry USING btree (entity, id);

CREATE INDEX audit_entry_by_row ON rowhouse.audit_entry USING btree (entity_id, id);

CREATE TRIGGER date_link BEFORE INSERT OR UPDATE OF "postId" ON public."PostTag" FOR EACH ROW EXECUTE FUNCTION public.date_link();

CREATE TRIGGER date_post BEFORE INSERT OR UPDATE OF status, "publishedAt" ON public."Post" FOR EACH ROW EXECUTE FUNCTION public.date_post();

CREATE TRIGGER redate_links AFTER UPDATE ON public."Post" FOR EACH ROW WHEN ((old."publishedAt" IS DISTINCT FROM new."publishedAt")) EXECUTE FUNCTION public.redate_links();

CREATE TRIGGER rowhouse_audit AFTER INSERT OR DELETE OR UPDATE ON public."Post" FOR EACH ROW EXECUTE FUNCTION rowhouse.record_change('Post', '{"id"}', '{}');

CREATE TRIGGER rowhouse_audit AFTER INSERT OR DELETE OR UPDATE ON public."PostTag" FOR EACH ROW EXECUTE FUNCTION rowhouse.record_change('PostTag', '{"postId","tagId"}', '{}');

CREATE TRIGGER rowhouse_audit AFTER INSERT OR DELETE OR UPDATE ON public."Tag" FOR EACH ROW EXECUTE FUNCTION rowhouse.record_change('Tag', '{"id"}', '{}');

CREATE TRIGGER rowhouse_audit AFTER INSERT OR DELETE OR UPDATE ON public."User" FOR EACH ROW EXECUTE FUNCTION rowhouse.record_change('User', '{"id"}', '{"passwordHash"}');

ALTER TABLE ONLY public."ImportBatch"
    ADD CONSTRAINT "ImportBatch_jobId_fkey" FOREIGN KEY ("jobId") REFERENCES public."ImportJob"(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY public."ImportedPost"
    ADD CONSTRAINT "ImportedPost_postId_fkey" FOREIGN KEY ("postId") REFERENCES public."Post"(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY public."PostTag"
    ADD CONSTRAINT "PostTag_postId_fkey" FOREIGN KEY ("postId") REFERENCES public."Post"(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY public."PostTag"
    ADD CONSTRAINT "PostTag_tagId_fkey" FOREIGN KEY ("tagId") REFERENCES public."Tag"(id) ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE ONLY public."Post"
    ADD CONSTRAINT "Post_authorId_fkey" FOREIGN KEY ("authorId") REFERENCES public."User"(id) ON UPDATE CASCADE ON DELETE RESTRICT;
