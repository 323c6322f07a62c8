import type { Queryable } from '../../database/connection.js';

const PIN_PATH = `format('ALTER ROLE %I IN DATABASE %I SET search_path = public', current_user, current_database())`;

/** The default path starts with the role's name, which is then that of Rowhouse's schema. */
const SHADOWED = `current_user = 'rowhouse' AND strpos(current_setting('search_path'), '$user') > 0`;

// Only an owner can drop a trigger or migrate a table.
const LACKING = `
  SELECT format('Rowhouse must own the tables, or be a member of their owner. Have an administrator run: GRANT %s TO %I',
    owner::regrole, current_user) AS problem
  FROM (SELECT relowner FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
      WHERE format('%I.%I', nspname, relname) = ANY($1::text[] || 'public._prisma_migrations'::text)
    UNION SELECT nspowner FROM pg_namespace WHERE nspname = 'rowhouse') AS owners(owner)
  WHERE NOT pg_has_role(owner, 'USAGE')
  UNION ALL
  SELECT format('Have its owner run: GRANT CREATE ON DATABASE %I TO %I', current_database(), current_user)
  WHERE NOT has_database_privilege(current_database(), 'CREATE')
  UNION ALL
  SELECT format('Have its owner run in it: GRANT USAGE, CREATE ON SCHEMA public TO %I', current_user)
  FROM pg_namespace WHERE nspname = 'public'
    AND NOT (has_schema_privilege(oid, 'USAGE') AND has_schema_privilege(oid, 'CREATE'))
  UNION ALL
  SELECT format('For this role, a table of Rowhouse would hide %s. Run: %s', name, ${PIN_PATH})
  FROM unnest($1::text[]) name
  WHERE ${SHADOWED} AND starts_with(name, 'public.') AND 'rowhouse' || substr(name, 7) = ANY($1)`;

const WARNINGS = `
  SELECT 'Raw SQL with unqualified names will not look in the schema public first. To have it so, run: '
    || ${PIN_PATH} AS warning
  WHERE current_schema IS DISTINCT FROM 'public' OR ${SHADOWED}
  UNION ALL
  SELECT format('The publication %I will take in the tables of the schema rowhouse. Its subscribers need them too.', pubname)
  FROM pg_publication WHERE puballtables`;

/** Each with the statement that mends it. The ledger is checked beside the tables that are named. */
export async function lackingRights(
  database: Queryable,
  tables: readonly string[],
): Promise<string[]> {
  const { rows } = await database.query<{ problem: string }>(LACKING, [tables]);
  return rows.map(({ problem }) => problem);
}

export async function warningsOf(database: Queryable): Promise<string[]> {
  return (await database.query<{ warning: string }>(WARNINGS)).rows.map(({ warning }) => warning);
}
