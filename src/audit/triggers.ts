import pg from 'pg';
import { columnOf, primaryKeyOf, type Model } from '../loaders/model.js';
import { migrationOf, type Migration } from '../migrations/files.js';

/** The audited models by name, each with the fields whose values must never be recorded. */
export type AuditedModels = Readonly<Record<string, { secret?: readonly string[] }>>;

/** Of a row of `pg_trigger`. The function tells a tenant's from those of its neighbours. */
export const IS_AUDIT_TRIGGER = `tgname = 'rowhouse_audit' AND tgfoid = to_regproc('rowhouse.record_change')`;

const DROP_ALL = `DO $$ DECLARE audited regclass; BEGIN
  FOR audited IN SELECT tgrelid FROM pg_trigger WHERE ${IS_AUDIT_TRIGGER} AND tgparentid = 0 LOOP
    EXECUTE format('DROP TRIGGER rowhouse_audit ON %s', audited);
  END LOOP;
END $$;`;

/**
 * The step that sets a database's audit triggers. It runs again whenever its text changes, and it
 * names the service's migrations, since any of them may have made a table anew.
 */
export function auditMigration(
  audited: AuditedModels,
  models: readonly Model[],
  after: readonly Migration[],
): Migration {
  const triggers = new Map<string, string>();
  for (const [name, { secret = [] }] of Object.entries(audited)) {
    const model = models.find((candidate) => candidate.name === name);
    if (!model) throw new Error(`audit names the model "${name}", which the Prisma schema lacks.`);
    if (model.view) {
      throw new Error(`audit names ${name}, which is a view. Audit the models that it reads.`);
    }
    const columns = (fields: readonly string[]): string[] =>
      fields.map((field) => columnOf(model, field).name);
    const key = primaryKeyOf(model);
    if (!key) throw new Error(`audit names ${name}, which has no key to name its rows by.`);
    if (key.some((field) => secret.includes(field))) {
      throw new Error(`The id of ${name} names its rows in the audit trail, and cannot be secret.`);
    }
    triggers.set(model.table, trigger(model.table, name, columns(key), columns(secret)));

    // Prisma's own table behind a many-to-many relation is no model that a service could name.
    for (const { link } of model.relations) {
      if (!link || models.some(({ table }) => table === link.table)) continue;
      triggers.set(link.table, trigger(link.table, linkEntity(link.table), ['"A"', '"B"'], []));
    }
  }
  const names = triggers.size > 0 ? after.map(({ name }) => `-- ${name}`) : [];
  const sql = [...names, DROP_ALL, ...triggers.values()].join('\n');
  return { ...migrationOf('audit_triggers', sql), repeatable: true };
}

/** What the trail calls the table behind a many-to-many relation. */
export function linkEntity(table: string): string {
  return table.replace(/^(public|"([^"]|"")*")\."|"$/g, '');
}

function trigger(table: string, entity: string, key: string[], secret: string[]): string {
  // A quoted name is also a valid item of an array literal.
  const values = [entity, `{${key.join()}}`, `{${secret.join()}}`].map(pg.escapeLiteral);
  return `CREATE TRIGGER rowhouse_audit AFTER INSERT OR UPDATE OR DELETE ON ${table}
    FOR EACH ROW EXECUTE FUNCTION rowhouse.record_change(${values.join(', ')});`;
}
