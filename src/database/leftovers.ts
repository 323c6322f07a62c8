import type { Space } from './space.js';

const CLEAR = [
  'RESET SESSION AUTHORIZATION',
  'RESET ROLE',
  'RESET ALL',
  'CLOSE ALL',
  'UNLISTEN *',
  'DISCARD TEMP',
  'DISCARD SEQUENCES',
  'SELECT pg_advisory_unlock_all()',
];

// DEALLOCATE ALL would take the connection's own with it. This reads the text of each of those, too.
const DEALLOCATE = `DO $$ DECLARE own text; BEGIN
  FOR own IN SELECT name FROM pg_prepared_statements WHERE from_sql LOOP
    EXECUTE format('DEALLOCATE %I', own);
  END LOOP;
END $$`;

/** What a tenant's SQL may have left in a session of a common database. The loaders' leaves nothing. */
export class Leftovers {
  #of: string | undefined;
  #prepares = false;

  note({ schema }: Space, sql: string): void {
    this.#of = schema;
    this.#prepares ||= /\bprepare\b/i.test(sql);
  }

  /** The statements that must come before this tenant's. Behind a pooler, anybody may have been there. */
  clearFor(next: Space | undefined, pooled: boolean): string[] {
    if (!pooled && (this.#of === undefined || this.#of === next?.schema)) return [];
    const deallocate = pooled || this.#prepares ? [DEALLOCATE] : [];
    this.#of = undefined;
    this.#prepares = false;
    // On their own, or the tenant's rollback would bring the settings and tables back.
    return ['BEGIN', ...CLEAR, ...deallocate, 'COMMIT'];
  }
}
