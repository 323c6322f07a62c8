import type { Connection } from '../database/connection.js';
import type { Statement } from './statements.js';
import type { Step } from './steps.js';

// Prisma's own lock, so that its CLI and Rowhouse exclude each other. It is taken for the
// transaction, because a pooler does not keep a session's locks with their client.
export const LOCK = 72_707_369;
const DEFAULTS = ['statement_timeout = 0', `TimeZone = 'UTC'`, 'search_path = public'];

/** In a common database, migrations run under the tenant's role. */
export function defaults({ space }: Connection, scope: 'LOCAL' | 'SESSION'): string {
  const settings = space ? [...DEFAULTS, `ROLE ${space.role}`] : DEFAULTS;
  return settings.map((setting) => `SET ${scope} ${setting}`).join('; ');
}

/** In a common database each tenant has a lock of its own. */
export function beginLocked(connection: Connection): string {
  const key = connection.space ? `${LOCK}, ${connection.space.number}` : LOCK;
  return `BEGIN ISOLATION LEVEL READ COMMITTED; ${defaults(connection, 'LOCAL')};
    SELECT pg_advisory_xact_lock(${key})`;
}

/** A migration that waits for a table's lock makes every request wait behind it. */
export const LOCK_TIMEOUT = `SET LOCAL lock_timeout = '15s'`;

/** Takes back whatever a file has set. RESET ALL leaves the role alone. */
export const RESET = 'RESET SESSION AUTHORIZATION; RESET ROLE; RESET ALL';

/**
 * The statements with which these steps have set up the session. No setting outlives a transaction,
 * since behind a pooler it would reach other clients, so these run again at the start of the next.
 */
export function settingsOf(steps: readonly Step[]): Statement[] {
  return steps
    .filter((step) => !(step.kind === 'own' && step.rollsBack))
    .flatMap(({ body }) => body.filter(({ sets }) => sets));
}

/** A statement may end in a comment, so each semicolon starts a line. */
export function script(...parts: (string | Statement)[]): string {
  return parts.map((part) => (typeof part === 'string' ? part : part.sql)).join('\n; ');
}
