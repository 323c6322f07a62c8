// All that `pg_dump` would tell of a database's objects, but for their owners: the shape, and the
// details that are no drift, yet would be lost in a copy.
import type { Connection } from '../../database/connection.js';
import { compareShapes, readShape, type Shape, type ShapeObject } from '../../migrations/shape.js';
import type { Placement } from '../tenant.js';
import { COPY_SETTINGS, inOwnSchema, isTenants } from './catalog.js';
import { largeObjectsIn } from './large-objects.js';
import { privilegeLosses } from './privileges.js';

const relations = (connection: Connection): string => `relations AS (
  SELECT c.tableoid, c.*, c.oid::regclass::text AS name FROM pg_class c WHERE ${isTenants(connection)})`;

/** Of `column`, a role: in a common database, it is the tenant's. */
const isOwner = ({ space }: Connection, column: string): string =>
  space ? `${column} = '${space.role}'::regrole` : 'true';

/** Of `column`, an object's identity: in a common database, it names something of the tenant's. */
const mentions = ({ space }: Connection, column: string): string =>
  space ? `strpos(${column}, '${space.schema}') > 0` : 'true';

const isUsers = (catalog: string, id: string): string => `NOT EXISTS (SELECT FROM pg_depend
  WHERE classid = ${catalog} AND objid = ${id} AND deptype = 'e')`;

// Unless a definition is null, these differ from what PostgreSQL makes by itself.
const TABLES = `
  SELECT 'setting', 'of ' || name, name, nullif(concat_ws(' ',
    CASE WHEN relkind IN ('r', 'p') THEN nullif(relreplident::text, 'd') END,
    CASE WHEN relkind = 'S' THEN nullif(relpersistence::text, 'p') END,
    (SELECT spcname FROM pg_tablespace WHERE oid = reltablespace),
    (SELECT reloptions FROM pg_class WHERE oid = r.reltoastrelid),
    (SELECT string_agg(concat_ws(' ', indexrelid::regclass, indisclustered, indisreplident), ' '
      ORDER BY indisclustered) FROM pg_index WHERE indrelid = r.oid AND (indisclustered OR indisreplident)),
    (SELECT string_agg(concat_ws(' ', own.tgname, own.tgenabled), ' ' ORDER BY own.tgname)
      FROM pg_trigger own JOIN pg_trigger above ON above.oid = own.tgparentid
      WHERE own.tgrelid = r.oid AND NOT own.tgisinternal AND own.tgenabled <> above.tgenabled)), '')
  FROM relations r WHERE relkind IN ('r', 'p', 'm', 'S')`;

const COLUMNS = `
  SELECT 'setting', format('of %s.%I', name, attname), name, nullif(concat_ws(' ',
    nullif(attstattarget, -1), nullif(attstorage::text, typstorage::text),
    nullif(attcompression::text, ''), attoptions), '')
  FROM relations r JOIN pg_attribute ON attrelid = r.oid JOIN pg_type t ON t.oid = atttypid
  WHERE relkind IN ('r', 'p', 'm') AND attnum > 0 AND NOT attisdropped`;

const columnList = (table: string): string => `(SELECT string_agg(
    concat_ws(' ', attname, attnotnull, pg_get_expr(adbin, adrelid)), ', ' ORDER BY attnum)
  FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
  WHERE attrelid = ${table} AND attnum > 0 AND NOT attisdropped)`;

const PARTITIONS = `
  SELECT 'definition', 'of the columns of ' || name, name,
    nullif(${columnList('r.oid')}, ${columnList('inhparent')})
  FROM relations r JOIN pg_inherits ON inhrelid = r.oid WHERE relispartition AND relkind IN ('r', 'p')`;

const comments = (connection: Connection): string => `
  SELECT 'comment', format('on %s %s', o.type, o.identity), r.name,
    replace(description, chr(13) || chr(10), chr(10))
  FROM pg_description LEFT JOIN relations r ON (classoid, objoid) = (r.tableoid, r.oid),
    pg_identify_object(classoid, objoid, objsubid) o
  WHERE (objoid >= 16384 OR classoid = 'pg_largeobject'::regclass)
    AND classoid <> 'pg_extension'::regclass AND ${isUsers('classoid', 'objoid')}
    AND (${mentions(connection, 'o.identity')} OR classoid = 'pg_largeobject'::regclass
      AND objoid IN (SELECT oid FROM ${largeObjectsIn(connection)}))`;

const presentObjects = (connection: Connection): string => `
  SELECT format('%s %s', o.type, o.identity), "table", owner, acl, acldefault(kind::"char", owner)
  FROM (SELECT tableoid, oid, 0, name, 'r', relowner, relacl FROM relations
    UNION ALL SELECT r.tableoid, r.oid, attnum, name, 'c', relowner, attacl
      FROM relations r JOIN pg_attribute ON attrelid = r.oid WHERE NOT attisdropped
    UNION ALL SELECT tableoid, oid, 0, NULL, 'n', nspowner, nspacl FROM pg_namespace
      WHERE ${inOwnSchema(connection, 'oid')}
    UNION ALL SELECT tableoid, oid, 0, NULL, 'f', proowner, proacl FROM pg_proc WHERE oid >= 16384
    UNION ALL SELECT tableoid, oid, 0, NULL, 'T', typowner, typacl FROM pg_type WHERE oid >= 16384
    UNION ALL SELECT 'pg_largeobject'::regclass, oid, 0, NULL, 'L', lomowner, lomacl
      FROM pg_largeobject_metadata
  ) AS objects(catalog, id, part, "table", kind, owner, acl), pg_identify_object(catalog, id, part) o
  WHERE acl IS NOT NULL AND ${isOwner(connection, 'owner')} AND ${isUsers('catalog', 'id')}`;

const futureObjects = (connection: Connection): string => `
  SELECT concat('future ', CASE defaclobjtype WHEN 'r' THEN 'tables'
      WHEN 'S' THEN 'sequences' WHEN 'f' THEN 'functions' WHEN 'T' THEN 'types'
      WHEN 'n' THEN 'schemas' ELSE 'objects' END,
    ' in ' || nullif(defaclnamespace, 0)::regnamespace), NULL, defaclrole, defaclacl,
    CASE WHEN defaclnamespace = 0 THEN acldefault(replace(defaclobjtype::text, 'S', 's')::"char", defaclrole) END
  FROM pg_default_acl WHERE ${isOwner(connection, 'defaclrole')}
    OR ${mentions(connection, 'defaclnamespace::regnamespace::text')}`;

const granted = (list: string): string => `SELECT grantee, privilege_type, is_grantable
  FROM aclexplode(nullif(${list}, '{}')) WHERE grantee <> owner`;

const privileges = (connection: Connection): string => `
  SELECT 'privilege', json_build_array(
      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
      concat(privilege_type, CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END), object)::text,
    "table", state
  FROM (${presentObjects(connection)} UNION ALL ${futureObjects(connection)}) AS acls(object, "table", owner, acl, given),
    LATERAL (SELECT *, 'granted' AS state FROM (${granted('acl')} EXCEPT ${granted('given')}) more
      UNION ALL SELECT *, 'revoked' FROM (${granted('given')} EXCEPT ${granted('acl')}) fewer) entries`;

const OTHERS_LARGE_OBJECTS = `
  SELECT 'large object', format('%s, which belongs to %s', oid, lomowner::regrole), NULL, ''
  FROM pg_largeobject_metadata WHERE NOT pg_has_role(lomowner, 'USAGE')`;

/** These belong to no schema, and are compared by name alone. */
const named = (connection: Connection): string[] =>
  [
    ...[
      'pg_cast',
      'pg_event_trigger',
      'pg_language',
      'pg_foreign_data_wrapper',
      'pg_foreign_server',
    ],
    ...['pg_publication', 'pg_publication_rel', 'pg_publication_namespace'],
  ].map(
    (catalog) => `
  SELECT type, identity, NULL, '' FROM ${catalog} x, pg_identify_object(x.tableoid, x.oid, 0)
  WHERE x.oid >= 16384 AND ${isUsers('x.tableoid', 'x.oid')} AND ${mentions(connection, 'identity')}`,
  );

function detailsQuery(connection: Connection): string {
  const parts = [TABLES, COLUMNS, PARTITIONS, comments(connection), privileges(connection)];
  // In a common database, those of other roles are the neighbours'.
  if (!connection.space) parts.push(OTHERS_LARGE_OBJECTS);
  return `WITH ${relations(connection)}
    SELECT * FROM (${[...parts, ...named(connection)].join(' UNION ALL ')})
      AS details(kind, name, "table", definition)
    WHERE definition IS NOT NULL ORDER BY 2, 1, 4`;
}

/** Rowhouse sets these up in each database by itself. A privilege's name has its object last. */
const OWN =
  /^rowhouse_(audit|fence|mask|note) on |^(\[.*,"(table|function) )?rowhouse\.(move_|(refuse_write|mask_unknown)\(\))/;

/** Works inside a snapshot too. Compare only those of one major version. */
export async function readInventory(connection: Connection): Promise<Shape> {
  const shape = await readShape(connection);
  const [begin, end] = connection.inTransaction
    ? ['SAVEPOINT details', 'ROLLBACK TO details']
    : ['BEGIN READ ONLY', 'ROLLBACK'];
  await connection.query(
    `${begin}; ${COPY_SETTINGS}; SET LOCAL search_path = pg_catalog; SET LOCAL jit = off`,
  );
  const { rows } = await connection.query<ShapeObject>(detailsQuery(connection));
  await connection.query(end);
  return (
    [...shape, ...rows]
      .filter(({ name }) => !OWN.test(name))
      // That says whose an attached database is, and holds for no copy.
      .filter(({ kind, name }) => kind !== 'comment' || name !== 'on schema rowhouse')
      // For drift a partition is data. Here one that the copy lacks is a loss like any table.
      .map((object) => (object.kind === 'partition' ? { ...object, kind: 'table' } : object))
  );
}

/** A sentence for each thing in which a copy differs from its source, and for each role's privileges. */
export function lossesOf(source: Shape, copy: Shape, placement: Placement): string[] {
  // A common database may have extensions for the sake of other tenants.
  const differences = compareShapes(copy, source).filter(
    ({ kind, change }) => !(placement === 'SCHEMA' && kind === 'extension' && change === 'missing'),
  );
  const objects = differences
    .filter(({ kind }) => kind !== 'privilege')
    .map(({ change, kind, name }) => {
      if (change === 'changed') return `The ${kind} ${name} is not as the migrations make it.`;
      if (change === 'missing') return `The ${kind} ${name} is gone, yet the migrations make it.`;
      if (kind !== 'table' && kind !== 'column') return `No migration makes the ${kind} ${name}.`;
      return `No migration makes ${fullyQuoted(name)}, a ${kind}.`;
    });
  return [...objects, ...privilegeLosses(differences.filter(({ kind }) => kind === 'privilege'))];
}

/** As a restore names the same tables and columns. */
function fullyQuoted(name: string): string {
  return name.replace(/"(?:[^"]|"")*"|([^."]+)/g, (part, bare?: string) =>
    bare ? `"${bare}"` : part,
  );
}
