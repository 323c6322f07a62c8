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

CREATE SCHEMA pgboss;

CREATE TYPE pgboss.job_state AS ENUM (
    'created',
    'retry',
    'active',
    'completed',
    'cancelled',
    'failed'
);

CREATE TYPE public.database_state AS ENUM (
    'SCRAP',
    'LIVE',
    'RETIRED'
);

CREATE TYPE public.tenant_status AS ENUM (
    'ACTIVE',
    'READ_ONLY',
    'MAINTENANCE',
    'SUSPENDED'
);

CREATE FUNCTION pgboss.create_queue(queue_name text, options json) RETURNS void
    LANGUAGE plpgsql
    AS $_$
    DECLARE
      table_name varchar := 'j' || encode(sha224(queue_name::bytea), 'hex');
      queue_created_on timestamptz;
    BEGIN

      WITH q as (
      INSERT INTO pgboss.queue (
        name,
        policy,
        retry_limit,
        retry_delay,
        retry_backoff,
        expire_seconds,
        retention_minutes,
        dead_letter,
        partition_name
      )
      VALUES (
        queue_name,
        options->>'policy',
        (options->>'retryLimit')::int,
        (options->>'retryDelay')::int,
        (options->>'retryBackoff')::bool,
        (options->>'expireInSeconds')::int,
        (options->>'retentionMinutes')::int,
        options->>'deadLetter',
        table_name
      )
      ON CONFLICT DO NOTHING
      RETURNING created_on
      )
      SELECT created_on into queue_created_on from q;

      IF queue_created_on IS NULL THEN
        RETURN;
      END IF;

      EXECUTE format('CREATE TABLE pgboss.%I (LIKE pgboss.job INCLUDING DEFAULTS)', table_name);

      EXECUTE format('ALTER TABLE pgboss.%1$I ADD PRIMARY KEY (name, id)', table_name);
      EXECUTE format('ALTER TABLE pgboss.%1$I ADD CONSTRAINT q_fkey FOREIGN KEY (name) REFERENCES pgboss.queue (name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED', table_name);
      EXECUTE format('ALTER TABLE pgboss.%1$I ADD CONSTRAINT dlq_fkey FOREIGN KEY (dead_letter) REFERENCES pgboss.queue (name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED', table_name);
      EXECUTE format('CREATE UNIQUE INDEX %1$s_i1 ON pgboss.%1$I (name, COALESCE(singleton_key, '''')) WHERE state = ''created'' AND policy = ''short''', table_name);
      EXECUTE format('CREATE UNIQUE INDEX %1$s_i2 ON pgboss.%1$I (name, COALESCE(singleton_key, '''')) WHERE state = ''active'' AND policy = ''singleton''', table_name);
      EXECUTE format('CREATE UNIQUE INDEX %1$s_i3 ON pgboss.%1$I (name, state, COALESCE(singleton_key, '''')) WHERE state <= ''active'' AND policy = ''stately''', table_name);
      EXECUTE format('CREATE UNIQUE INDEX %1$s_i4 ON pgboss.%1$I (name, singleton_on, COALESCE(singleton_key, '''')) WHERE state <> ''cancelled'' AND singleton_on IS NOT NULL', table_name);
      EXECUTE format('CREATE INDEX %1$s_i5 ON pgboss.%1$I (name, start_after) INCLUDE (priority, created_on, id) WHERE state < ''active''', table_name);

      EXECUTE format('ALTER TABLE pgboss.%I ADD CONSTRAINT cjc CHECK (name=%L)', table_name, queue_name);
      EXECUTE format('ALTER TABLE pgboss.job ATTACH PARTITION pgboss.%I FOR VALUES IN (%L)', table_name, queue_name);
    END;
    $_$;

CREATE FUNCTION pgboss.delete_queue(queue_name text) RETURNS void
    LANGUAGE plpgsql
    AS $$
    DECLARE
      table_name varchar;
    BEGIN
      WITH deleted as (
        DELETE FROM pgboss.queue
        WHERE name = queue_name
        RETURNING partition_name
      )
      SELECT partition_name from deleted INTO table_name;

      EXECUTE format('DROP TABLE IF EXISTS pgboss.%I', table_name);
    END;
    $$;

CREATE FUNCTION public.raise_directory_version() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  UPDATE "installation" SET "version" = "version" + 1;
  RETURN NULL;
END $$;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE pgboss.archive (
    id uuid NOT NULL,
    name text NOT NULL,
    priority integer NOT NULL,
    data jsonb,
    state pgboss.job_state NOT NULL,
    retry_limit integer NOT NULL,
    retry_count integer NOT NULL,
    retry_delay integer NOT NULL,
    retry_backoff boolean NOT NULL,
    start_after timestamp with time zone NOT NULL,
    started_on timestamp with time zone,
    singleton_key text,
    singleton_on timestamp without time zone,
    expire_in interval NOT NULL,
    created_on timestamp with time zone NOT NULL,
    completed_on timestamp with time zone,
    keep_until timestamp with time zone NOT NULL,
    output jsonb,
    dead_letter text,
    policy text,
    archived_on timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE pgboss.job (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    name text NOT NULL,
    priority integer DEFAULT 0 NOT NULL,
    data jsonb,
    state pgboss.job_state DEFAULT 'created'::pgboss.job_state NOT NULL,
    retry_limit integer DEFAULT 2 NOT NULL,
    retry_count integer DEFAULT 0 NOT NULL,
    retry_delay integer DEFAULT 0 NOT NULL,
    retry_backoff boolean DEFAULT false NOT NULL,
    start_after timestamp with time zone DEFAULT now() NOT NULL,
    started_on timestamp with time zone,
    singleton_key text,
    singleton_on timestamp without time zone,
    expire_in interval DEFAULT '00:15:00'::interval NOT NULL,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    completed_on timestamp with time zone,
    keep_until timestamp with time zone DEFAULT (now() + '14 days'::interval) NOT NULL,
    output jsonb,
    dead_letter text,
    policy text
)
PARTITION BY LIST (name);

CREATE TABLE pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310 (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    name text NOT NULL,
    priority integer DEFAULT 0 NOT NULL,
    data jsonb,
    state pgboss.job_state DEFAULT 'created'::pgboss.job_state NOT NULL,
    retry_limit integer DEFAULT 2 NOT NULL,
    retry_count integer DEFAULT 0 NOT NULL,
    retry_delay integer DEFAULT 0 NOT NULL,
    retry_backoff boolean DEFAULT false NOT NULL,
    start_after timestamp with time zone DEFAULT now() NOT NULL,
    started_on timestamp with time zone,
    singleton_key text,
    singleton_on timestamp without time zone,
    expire_in interval DEFAULT '00:15:00'::interval NOT NULL,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    completed_on timestamp with time zone,
    keep_until timestamp with time zone DEFAULT (now() + '14 days'::interval) NOT NULL,
    output jsonb,
    dead_letter text,
    policy text,
    CONSTRAINT cjc CHECK ((name = 'rowhouse'::text))
);

CREATE TABLE pgboss.queue (
    name text NOT NULL,
    policy text,
    retry_limit integer,
    retry_delay integer,
    retry_backoff boolean,
    expire_seconds integer,
    retention_minutes integer,
    dead_letter text,
    partition_name text,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    updated_on timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE pgboss.schedule (
    name text NOT NULL,
    cron text NOT NULL,
    timezone text,
    data jsonb,
    options jsonb,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    updated_on timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE pgboss.subscription (
    event text NOT NULL,
    name text NOT NULL,
    created_on timestamp with time zone DEFAULT now() NOT NULL,
    updated_on timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE pgboss.version (
    version integer NOT NULL,
    maintained_on timestamp with time zone,
    cron_on timestamp with time zone,
    monitored_on timestamp with time zone
);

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

CREATE TABLE public.event (
    id bigint NOT NULL,
    topic text NOT NULL,
    payload text NOT NULL,
    created_at timestamp(3) with time zone DEFAULT CURRENT_TIMESTAMP NOT NULL
);

CREATE SEQUENCE public.event_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;

ALTER SEQUENCE public.event_id_seq OWNED BY public.event.id;

CREATE TABLE public.installation (
    id integer DEFAULT 1 NOT NULL,
    version bigint DEFAULT 0 NOT NULL,
    maintenance boolean DEFAULT false NOT NULL
);

CREATE TABLE public.service_database (
    name text NOT NULL,
    server text NOT NULL,
    service text NOT NULL,
    slug text NOT NULL,
    tenant_id uuid,
    state public.database_state DEFAULT 'SCRAP'::public.database_state NOT NULL
);

CREATE TABLE public.tenant (
    id uuid NOT NULL,
    slug text NOT NULL,
    name text NOT NULL,
    status public.tenant_status DEFAULT 'ACTIVE'::public.tenant_status NOT NULL,
    server text NOT NULL,
    moving_to text,
    requests_per_second integer,
    monthly_quota integer,
    created_at timestamp(3) with time zone DEFAULT CURRENT_TIMESTAMP NOT NULL
);

CREATE TABLE public.tenant_domain (
    domain text NOT NULL,
    tenant_id uuid NOT NULL
);

CREATE TABLE public.usage (
    tenant_id uuid NOT NULL,
    day date NOT NULL,
    service text NOT NULL,
    field text NOT NULL,
    slug text NOT NULL,
    calls bigint NOT NULL,
    errors bigint NOT NULL
);

CREATE TABLE public.usage_writer (
    id uuid NOT NULL,
    batch integer NOT NULL,
    written_at timestamp(3) with time zone DEFAULT CURRENT_TIMESTAMP NOT NULL
);

ALTER TABLE ONLY pgboss.job ATTACH PARTITION pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310 FOR VALUES IN ('rowhouse');

ALTER TABLE ONLY public.event ALTER COLUMN id SET DEFAULT nextval('public.event_id_seq'::regclass);

INSERT INTO pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310 VALUES
	('19e9e911-679b-4997-ae57-83539943b7ff', 'rowhouse', 0, '{"row": "0604a24f-d102-4325-a7f0-680ebf6c223d", "lock": "8819122178087159290", "name": "reply", "service": "notes", "tenantId": "cd056eb5-a790-4194-8a25-c07f687e4be6"}', 'created', 0, 0, 1, true, '2026-12-23 19:53:39.19918+00', NULL, 'cd056eb5-a790-4194-8a25-c07f687e4be6', NULL, '00:00:15', '2026-12-23 19:53:39.19918+00', NULL, '2027-01-06 19:53:39.19918+00', NULL, NULL, 'standard'),
	('337a1a20-568d-44a2-9d95-bdb9372f9786', 'rowhouse', -1, '{"row": "63ca0d95-25ba-405c-8fbc-0ccd7f3b4725", "lock": "-93658499334098264", "name": "importWordPress", "service": "blog", "tenantId": "cd056eb5-a790-4194-8a25-c07f687e4be6"}', 'created', 4, 0, 1, true, '2026-12-23 19:53:40.820479+00', NULL, 'cd056eb5-a790-4194-8a25-c07f687e4be6', NULL, '00:00:15', '2026-12-23 19:53:40.820479+00', NULL, '2027-01-06 19:53:40.820479+00', NULL, NULL, 'standard');

INSERT INTO pgboss.queue VALUES
	('rowhouse', 'standard', NULL, NULL, NULL, NULL, NULL, NULL, 'jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310', '2026-12-23 19:53:29.427892+00', '2026-12-23 19:53:29.427892+00');

INSERT INTO pgboss.version VALUES
	(24, NULL, NULL, NULL);

INSERT INTO public._prisma_migrations VALUES
	('0f2685b0-6bef-42ea-8aae-4d355ba77e72', '67d685c02aea3bc42d6116b9b734aeeb5af93a416f541822abe6b79589bb227c', '2026-12-23 19:52:58.263612+00', '20261221000000_directory', NULL, NULL, '2026-12-23 19:52:58.232843+00', 1),
	('d5051cc5-79b1-4a45-aa6c-d0b1c69a069e', '32b237428ba11d7d355fe2fa265189ae8ed1a94fe47ad35c092d5954878adaf5', '2026-12-23 19:52:58.289763+00', '20261221000100_usage_and_events', NULL, NULL, '2026-12-23 19:52:58.272532+00', 1);

INSERT INTO public.event VALUES
	(1, '["9c0bf7cd-219c-4a87-b97d-28050c10a5da","blog","postPublished",""]', '{"id":1}', '2026-12-23 19:53:27.608+00'),
	(2, '["9c0bf7cd-219c-4a87-b97d-28050c10a5da","blog","postPublished",""]', '{"id":2}', '2026-12-23 19:53:27.628+00'),
	(3, '["9c0bf7cd-219c-4a87-b97d-28050c10a5da","blog","postPublished",""]', '{"id":3}', '2026-12-23 19:53:27.635+00'),
	(4, '["cd056eb5-a790-4194-8a25-c07f687e4be6","blog","postPublished",""]', '{"id":1}', '2026-12-23 19:53:30.069+00'),
	(5, '["cd056eb5-a790-4194-8a25-c07f687e4be6","blog","postPublished",""]', '{"id":2}', '2026-12-23 19:53:30.131+00');

INSERT INTO public.installation VALUES
	(1, 22, false);

INSERT INTO public.service_database VALUES
	('rh_shared_board_93adff07c2bb528e', 'default', 'board', '', NULL, 'LIVE'),
	('rh_acme_blog_84e1953c5fb4b2fe', 'default', 'blog', 'acme', 'cd056eb5-a790-4194-8a25-c07f687e4be6', 'LIVE'),
	('rh_acme_notes_a8e4f731094670a1', 'default', 'notes', 'acme', 'cd056eb5-a790-4194-8a25-c07f687e4be6', 'LIVE');

INSERT INTO public.tenant VALUES
	('cd056eb5-a790-4194-8a25-c07f687e4be6', 'acme', 'Acme', 'ACTIVE', 'default', NULL, 5000, 100000, '2026-12-23 19:52:58.861+00');

INSERT INTO public.tenant_domain VALUES
	('blog.example.com', 'cd056eb5-a790-4194-8a25-c07f687e4be6');

INSERT INTO public.usage VALUES
	('cd056eb5-a790-4194-8a25-c07f687e4be6', '2026-12-23', 'blog', 'Mutation.createPost', 'acme', 4, 0),
	('cd056eb5-a790-4194-8a25-c07f687e4be6', '2026-12-23', 'blog', 'Mutation.deletePost', 'acme', 1, 0),
	('cd056eb5-a790-4194-8a25-c07f687e4be6', '2026-12-23', 'blog', 'Mutation.login', 'acme', 1, 0),
	('cd056eb5-a790-4194-8a25-c07f687e4be6', '2026-12-23', 'blog', 'Mutation.setValidationRule', 'acme', 1, 0),
	('cd056eb5-a790-4194-8a25-c07f687e4be6', '2026-12-23', 'blog', 'Mutation.updatePost', 'acme', 1, 0),
	('cd056eb5-a790-4194-8a25-c07f687e4be6', '2026-12-23', 'blog', 'Query.auditTrail', 'acme', 1, 0),
	('cd056eb5-a790-4194-8a25-c07f687e4be6', '2026-12-23', 'blog', 'Query.posts', 'acme', 1, 0),
	('cd056eb5-a790-4194-8a25-c07f687e4be6', '2026-12-23', 'blog', 'Query.tags', 'acme', 1, 0),
	('cd056eb5-a790-4194-8a25-c07f687e4be6', '2026-12-23', 'blog', 'Query.users', 'acme', 1, 0);

INSERT INTO public.usage_writer VALUES
	('0f451d06-5039-46d7-9ab6-ebc583c62e01', 2, '2026-12-23 19:53:34.501+00');

SELECT pg_catalog.setval('public.event_id_seq', 5, true);

ALTER TABLE ONLY pgboss.archive
    ADD CONSTRAINT archive_pkey PRIMARY KEY (name, id);

ALTER TABLE ONLY pgboss.job
    ADD CONSTRAINT job_pkey PRIMARY KEY (name, id);

ALTER TABLE ONLY pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310
    ADD CONSTRAINT jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310_pkey PRIMARY KEY (name, id);

ALTER TABLE ONLY pgboss.queue
    ADD CONSTRAINT queue_pkey PRIMARY KEY (name);

ALTER TABLE ONLY pgboss.schedule
    ADD CONSTRAINT schedule_pkey PRIMARY KEY (name);

ALTER TABLE ONLY pgboss.subscription
    ADD CONSTRAINT subscription_pkey PRIMARY KEY (event, name);

ALTER TABLE ONLY pgboss.version
    ADD CONSTRAINT version_pkey PRIMARY KEY (version);

ALTER TABLE ONLY public._prisma_migrations
    ADD CONSTRAINT _prisma_migrations_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.event
    ADD CONSTRAINT event_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.installation
    ADD CONSTRAINT installation_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.service_database
    ADD CONSTRAINT service_database_pkey PRIMARY KEY (name);

ALTER TABLE ONLY public.tenant_domain
    ADD CONSTRAINT tenant_domain_pkey PRIMARY KEY (domain);

ALTER TABLE ONLY public.tenant
    ADD CONSTRAINT tenant_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.usage
    ADD CONSTRAINT usage_pkey PRIMARY KEY (tenant_id, day, service, field);

ALTER TABLE ONLY public.usage_writer
    ADD CONSTRAINT usage_writer_pkey PRIMARY KEY (id);

CREATE INDEX archive_i1 ON pgboss.archive USING btree (archived_on);

CREATE INDEX rowhouse_turn ON ONLY pgboss.job USING btree (priority DESC, created_on, id) WHERE (state < 'active'::pgboss.job_state);

CREATE INDEX jba8d0a432f8b83d691991907e293615626c_priority_created_on_id_idx ON pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310 USING btree (priority DESC, created_on, id) WHERE (state < 'active'::pgboss.job_state);

CREATE INDEX rowhouse_tenant ON ONLY pgboss.job USING btree (singleton_key, priority);

CREATE INDEX jba8d0a432f8b83d691991907e293615626c_singleton_key_priority_idx ON pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310 USING btree (singleton_key, priority);

CREATE UNIQUE INDEX jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310_i1 ON pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310 USING btree (name, COALESCE(singleton_key, ''::text)) WHERE ((state = 'created'::pgboss.job_state) AND (policy = 'short'::text));

CREATE UNIQUE INDEX jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310_i2 ON pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310 USING btree (name, COALESCE(singleton_key, ''::text)) WHERE ((state = 'active'::pgboss.job_state) AND (policy = 'singleton'::text));

CREATE UNIQUE INDEX jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310_i3 ON pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310 USING btree (name, state, COALESCE(singleton_key, ''::text)) WHERE ((state <= 'active'::pgboss.job_state) AND (policy = 'stately'::text));

CREATE UNIQUE INDEX jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310_i4 ON pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310 USING btree (name, singleton_on, COALESCE(singleton_key, ''::text)) WHERE ((state <> 'cancelled'::pgboss.job_state) AND (singleton_on IS NOT NULL));

CREATE INDEX jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310_i5 ON pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310 USING btree (name, start_after) INCLUDE (priority, created_on, id) WHERE (state < 'active'::pgboss.job_state);

CREATE INDEX rowhouse_active ON ONLY pgboss.job USING btree (started_on) WHERE (state = 'active'::pgboss.job_state);

CREATE INDEX jba8d0a432f8b83d691991907e293615626cde547203ab8a_started_on_idx ON pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310 USING btree (started_on) WHERE (state = 'active'::pgboss.job_state);

CREATE INDEX service_database_slug_idx ON public.service_database USING btree (slug);

CREATE INDEX service_database_tenant_id_idx ON public.service_database USING btree (tenant_id);

CREATE INDEX tenant_domain_tenant_id_idx ON public.tenant_domain USING btree (tenant_id);

CREATE UNIQUE INDEX tenant_slug_key ON public.tenant USING btree (slug);

CREATE INDEX usage_day_idx ON public.usage USING btree (day);

ALTER INDEX pgboss.rowhouse_turn ATTACH PARTITION pgboss.jba8d0a432f8b83d691991907e293615626c_priority_created_on_id_idx;

ALTER INDEX pgboss.rowhouse_tenant ATTACH PARTITION pgboss.jba8d0a432f8b83d691991907e293615626c_singleton_key_priority_idx;

ALTER INDEX pgboss.job_pkey ATTACH PARTITION pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310_pkey;

ALTER INDEX pgboss.rowhouse_active ATTACH PARTITION pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a_started_on_idx;

CREATE TRIGGER directory_version BEFORE UPDATE ON public.service_database FOR EACH STATEMENT EXECUTE FUNCTION public.raise_directory_version();

CREATE TRIGGER directory_version BEFORE INSERT OR DELETE OR UPDATE ON public.tenant FOR EACH STATEMENT EXECUTE FUNCTION public.raise_directory_version();

CREATE TRIGGER directory_version BEFORE INSERT OR DELETE OR UPDATE ON public.tenant_domain FOR EACH STATEMENT EXECUTE FUNCTION public.raise_directory_version();

ALTER TABLE ONLY pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310
    ADD CONSTRAINT dlq_fkey FOREIGN KEY (dead_letter) REFERENCES pgboss.queue(name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED;

ALTER TABLE ONLY pgboss.jba8d0a432f8b83d691991907e293615626cde547203ab8a6fd595310
    ADD CONSTRAINT q_fkey FOREIGN KEY (name) REFERENCES pgboss.queue(name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED;

ALTER TABLE ONLY pgboss.queue
    ADD CONSTRAINT queue_dead_letter_fkey FOREIGN KEY (dead_letter) REFERENCES pgboss.queue(name);

ALTER TABLE ONLY pgboss.schedule
    ADD CONSTRAINT schedule_name_fkey FOREIGN KEY (name) REFERENCES pgboss.queue(name) ON DELETE CASCADE;

ALTER TABLE ONLY pgboss.subscription
    ADD CONSTRAINT subscription_name_fkey FOREIGN KEY (name) REFERENCES pgboss.queue(name) ON DELETE CASCADE;

ALTER TABLE ONLY public.tenant_domain
    ADD CONSTRAINT tenant_domain_tenant_id_fkey FOREIGN KEY (tenant_id) REFERENCES public.tenant(id) ON UPDATE CASCADE ON DELETE CASCADE;
