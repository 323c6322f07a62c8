import type { Connection } from '../../database/connection.js';
import { RowhouseError, quoted } from '../../errors.js';
import type { Track } from '../../migrations/files.js';
import { compare, migrationStatus } from '../../migrations/ledger.js';
import { describeDifference, readShape, type Difference } from '../../migrations/shape.js';
import { inDatabase } from '../databases.js';
import type { Location } from '../directory.js';
import { isRowhouses } from '../drift.js';
import type { Blueprint, Fleet } from '../fleet.js';
import { differencesFrom, referenceOf } from '../reference.js';
import { claimed, readClaim } from './claim.js';
import { lackingRights, warningsOf } from './rights.js';

export interface Plan {
  /** For example `schema rowhouse`. */
  adds: string[];
  /** Those that do not stand in the way. */
  differences: Difference[];
  warnings: string[];
}

/** The names that `createDatabase` and `migrate new` give. */
const MADE_BY_ROWHOUSE = /^rh_.+_[\da-f]{16}$/;

const FACTS = `SELECT current_database() AS name, current_setting('server_encoding') AS encoding,
  current_setting('transaction_read_only')::boolean AS "readOnly",
  ARRAY(SELECT concat(nspname, '.', relname) FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
    WHERE nspname = 'rowhouse' OR relname IN ('service_database', 'tenant_domain')) AS tables,
  EXISTS (SELECT FROM pg_trigger WHERE tgname = 'rowhouse_fence') AS fenced`;

/** Only reads the database. `leftOver` are the ids under which this slug has begun to attach it. */
export async function inspect(
  fleet: Fleet,
  location: Location,
  { tracks }: Blueprint,
  leftOver: readonly string[],
): Promise<Plan> {
  const refuseIf = (problems: readonly string[]): void => {
    if (problems.length === 0) return;
    const head = `The database ${quoted(location.name)} cannot be attached, and nothing was changed.`;
    throw new RowhouseError('CONFLICT', [head, ...problems].join('\n  '));
  };
  refuseIf(await fromOutside(fleet, location));
  const { actual, warnings } = await inDatabase(fleet, location, async (connection) => {
    const claim = await readClaim(connection);
    if (claim && !leftOver.includes(claim.id)) throw claimed(location.name, claim);
    refuseIf(await fromInside(connection));
    refuseIf(await lackingRights(connection, []));
    for (const track of tracks) refuseIf(await ledgerFaults(connection, track));
    return { actual: await readShape(connection), warnings: await warningsOf(connection) };
  });

  const reference = await referenceOf(fleet, location.server, tracks);
  const all = differencesFrom(reference, actual);
  const differences = all.filter((difference) => !isRowhouses(difference));
  const grave = differences.filter(matters).map(explainDifference);
  refuseIf(
    grave.length > 0 ? ['It is not what its migrations build. Mend this by hand:', ...grave] : [],
  );

  const given = new Set(reference.template.map(({ name }) => name));
  const tables = reference.shape
    .filter(({ kind, name }) => kind === 'table' && !given.has(name))
    .map(({ name }) => name);
  refuseIf(await inDatabase(fleet, location, (connection) => lackingRights(connection, tables)));
  const adds = all
    .filter((one) => isRowhouses(one) && one.change === 'missing')
    .filter(({ kind }) => kind === 'schema' || kind === 'trigger')
    .map(({ kind, name }) => `${kind} ${name}`);
  return { adds: adds.sort(), differences, warnings };
}

async function fromOutside(fleet: Fleet, { server, name }: Location): Promise<string[]> {
  const { pool, database } = fleet.servers.target(server);
  // As text, since a value of the type `name` is cut to 63 bytes.
  const { rows } = await pool.query<{
    template: boolean;
    opening: string | null;
    grant: string | null;
  }>(
    database,
    `SELECT datistemplate AS template,
       CASE WHEN NOT datallowconn
         THEN format('ALTER DATABASE %I ALLOW_CONNECTIONS true', datname) END AS opening,
       CASE WHEN NOT has_database_privilege(oid, 'CONNECT')
         THEN format('GRANT CONNECT ON DATABASE %I TO %I', datname, current_user) END AS "grant"
     FROM pg_database WHERE datname::text = $1::text`,
    [name],
  );
  const [found] = rows;
  if (!found) return [`The server "${server}" has no such database. Check the name, and --server.`];
  if (found.template || name === fleet.templateDatabase) return ['It is a template.'];
  if (found.opening) {
    return [`It allows no connections. Have its owner run, in another database: ${found.opening}`];
  }
  return found.grant ? [`Have its owner run: ${found.grant}`] : [];
}

async function fromInside(connection: Connection): Promise<string[]> {
  const { rows } = await connection.query<
    Record<'name' | 'encoding', string> &
      Record<'readOnly' | 'fenced', boolean> & { tables: string[] }
  >(FACTS);
  return rows.flatMap(({ name, encoding, readOnly, fenced, tables }) => {
    if (tables.includes('public.service_database') && tables.includes('public.tenant_domain')) {
      return ['It is a control database of Rowhouse.'];
    }
    if (MADE_BY_ROWHOUSE.test(name)) {
      return ['Rowhouse has made it, and may drop it. To copy a tenant, export and restore it.'];
    }
    if (fenced) return ['A move has closed it to writes. Its tenant is elsewhere now.'];
    const foreign =
      tables.some((table) => table.startsWith('rowhouse.')) &&
      !tables.includes('rowhouse._prisma_migrations');
    return [
      foreign && 'It has a schema "rowhouse" of its own. Rename that.',
      readOnly && 'It is read-only: a standby, or default_transaction_read_only is on.',
      encoding !== 'UTF8' &&
        `Its encoding is ${encoding}. Dump it, and restore it into a database with UTF8.`,
    ].filter((problem) => problem !== false);
  });
}

/** The service's migrations must all be there. Rowhouse's own are for it to add. */
async function ledgerFaults(connection: Connection, track: Track): Promise<string[]> {
  const { pending, edited, ahead } = await migrationStatus(connection, [track]);
  const { standings, begun } = await compare(connection, [track]);
  const isServices = track.schema === 'public';
  const open = standings.filter(({ entries }) => isServices && entries.some(({ open }) => open));
  const failed = [...open.map(({ migration }) => migration.name), ...begun];
  const behind = isServices ? pending.filter((name) => !failed.includes(name)) : [];
  const untouched = standings.every(({ entries }) => entries.length === 0) && ahead.length === 0;
  if (behind.length > 0 && untouched) {
    return [
      'It has no migration in _prisma_migrations. Run "prisma migrate deploy" on it, or if it has ' +
        'its tables already, "prisma migrate resolve --applied NAME" for each migration.',
    ];
  }
  const say = (names: string[], fault: string, remedy: string): string[] =>
    names.length > 0 ? [`${fault}: ${listed(names)}. ${remedy}`] : [];
  return [
    ...say(failed, 'Failed or still running', 'Settle that with "prisma migrate resolve".'),
    ...say(
      ahead,
      'Applied, but unknown to this service',
      'Bring its migrations, and Rowhouse, up to date.',
    ),
    ...say(edited, 'Edited since they were applied', 'Put the files back as they were.'),
    ...say(behind, 'It is behind, and lacks', 'Run "prisma migrate deploy" on it first.'),
  ];
}

/** Whether the service could get a wrong answer or an error because of it. */
function matters({ change, kind, expected, actual }: Difference): boolean {
  if (change === 'extra' || kind === 'statistics') return false;
  if (kind === 'index') return [expected, actual].some((sql) => sql?.startsWith('CREATE UNIQUE'));
  if (change === 'missing') return true;
  if (kind === 'table') return untuned(expected) !== untuned(actual);
  return kind !== 'sequence' && kind !== 'extension';
}

function untuned(table: string | null): string | undefined {
  return table?.replace(/WITH \(.*?\)|REPLICA IDENTITY FULL|\s/g, '');
}

function explainDifference(difference: Difference): string {
  const { expected, actual } = difference;
  const brief = (sql: string): string => sql.replace(/\s+/g, ' ').replace(/(?<=^.{200}).+/, '…');
  const details = [expected && `expected ${brief(expected)}`, actual && `found ${brief(actual)}`];
  return [describeDifference(difference), ...details].filter(Boolean).join('; ');
}

function listed(names: readonly string[]): string {
  return (
    names.slice(0, 10).join(', ') + (names.length > 10 ? ` and ${names.length - 10} more` : '')
  );
}
