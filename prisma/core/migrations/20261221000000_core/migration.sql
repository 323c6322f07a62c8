-- What Rowhouse itself keeps in each service's database. It has a schema and a ledger of its own,
-- so the service's Prisma schema and migrations do not know of it.

CREATE TABLE rowhouse.validation_rule (
  field text PRIMARY KEY,
  required boolean NOT NULL,
  min_length integer,
  max_length integer,
  one_of text[]
);

-- A job exists if and only if its row is here. The queue in the control database only points to it.
CREATE TABLE rowhouse.job (
  id uuid PRIMARY KEY,
  tenant_id uuid NOT NULL,
  name text NOT NULL,
  payload json NOT NULL,
  actor text,
  request_id text NOT NULL
);

CREATE TABLE rowhouse.audit_entry (
  id bigserial PRIMARY KEY,
  at timestamptz(3) NOT NULL DEFAULT clock_timestamp(),
  actor text NOT NULL,
  request_id text,
  entity text NOT NULL,
  entity_id text NOT NULL,
  action text NOT NULL,
  before jsonb,
  after jsonb,
  statement text NOT NULL
);
CREATE INDEX audit_entry_by_entity ON rowhouse.audit_entry (entity, id);
CREATE INDEX audit_entry_by_row ON rowhouse.audit_entry (entity_id, id);

-- A statement with `?` for each literal, and without comments. Hand-written SQL may quote a secret.
CREATE FUNCTION rowhouse.without_values(statement text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT AS $function$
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
END $function$;

-- Arguments: the entity's name, its key columns, its secret columns.
-- It runs with its owner's rights, so that a role that may change a row is recorded too.
CREATE FUNCTION rowhouse.record_change() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET TimeZone = 'UTC' AS $$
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
