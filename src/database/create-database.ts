import pg from 'pg';
import { codeOf, messageOf, quoted } from '../errors.js';
import type { Queryable } from './connection.js';

/** At each try PostgreSQL waits five seconds for the template's sessions to leave. */
const TRIES = 2;

/** How the statement that creates this database starts, whatever its template. */
export function creationOf(name: string): string {
  return `CREATE DATABASE ${pg.escapeIdentifier(name)} `;
}

export async function copyTemplate(
  server: Queryable,
  name: string,
  template: string,
): Promise<void> {
  const sql = `${creationOf(name)}TEMPLATE ${pg.escapeIdentifier(template)} ENCODING 'UTF8'`;
  for (let tries = 1; ; tries++) {
    try {
      await server.query(sql);
      break;
    } catch (cause) {
      if (codeOf(cause) === '55006' && tries < TRIES) continue;
      const remedy = template === 'template0' ? undefined : remedyFor(cause, template);
      if (!remedy) throw cause;
      const problem = `ROWHOUSE_TEMPLATE_DATABASE names ${quoted(template)}, which cannot be copied`;
      throw new Error(`${problem}: ${messageOf(cause)}. ${remedy}`, { cause });
    }
  }
  // The default path starts with the role's name, so a role "rowhouse" would work in our schema.
  await server.query(`ALTER DATABASE ${pg.escapeIdentifier(name)} SET search_path = public`);
}

function remedyFor(error: unknown, template: string): string | undefined {
  const alter = `ALTER DATABASE ${pg.escapeIdentifier(template)}`;
  switch (codeOf(error)) {
    case '3D000':
      return 'Create it on each server, or correct the setting.';
    case '42501':
      return `The role needs CREATEDB, and the template needs: ${alter} IS_TEMPLATE true`;
    case '55006':
      return `End the sessions in it, and keep new ones out: ${alter} ALLOW_CONNECTIONS false`;
    case '22023':
      return 'Create it with the encoding UTF8.';
    default:
      return undefined;
  }
}
