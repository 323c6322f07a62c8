import pg from 'pg';
import { columnOf, type Model } from '../loaders/model.js';
import { migrationOf, type Guard, type Migration } from '../migrations/files.js';
import { IS_AUDIT_TRIGGER, linkEntity, type AuditedModels } from './triggers.js';

/**
 * The step that masks what the trail holds of a column from before it was secret. Its text names
 * the secrets alone, so that the trail is searched only when they change.
 */
export function secretsMigration(audited: AuditedModels, models: readonly Model[]): Migration {
  const statements = models.flatMap((model) =>
    (audited[model.name]?.secret ?? []).map((field) => {
      const key = pg.escapeLiteral(keyOf(columnOf(model, field).name));
      const isOpen = (row: string): string =>
        `${row} -> ${key} NOT IN ('null', '"[secret]"', '"[changed]"')`;
      return `UPDATE rowhouse.audit_entry
        SET after = ${maskedAfter('before', 'after', key)}, before = ${maskedBefore('before', key)}
        WHERE entity = ${pg.escapeLiteral(model.name)} AND (${isOpen('before')} OR ${isOpen('after')});`;
    }),
  );
  return { ...migrationOf('audit_secrets', statements.sort().join('\n')), repeatable: true };
}

/**
 * Until they are renewed, the triggers know the secrets of the release before. Meanwhile a secret
 * may have any name on its way to its own, in a table of any name. So the trail itself lets only
 * those columns through that this release knows to be open.
 */
export function secretsGuard(audited: AuditedModels, models: readonly Model[]): Guard {
  // Null stands for a model without secrets.
  const open: Record<string, string[] | null> = {};
  for (const { name, columns, relations } of models) {
    const secret = audited[name]?.secret ?? [];
    const others = columns.filter(({ field }) => !secret.includes(field));
    open[name] = secret.length > 0 ? others.map((column) => keyOf(column.name)) : null;
    for (const { link } of relations) if (link) open[linkEntity(link.table)] ??= null;
  }
  const body = `DECLARE open jsonb := coalesce(TG_ARGV[0]::jsonb -> NEW.entity, '[]'); name text;
    BEGIN
      IF open = 'null' THEN RETURN NEW; END IF;
      FOR name IN SELECT jsonb_object_keys(coalesce(NEW.after, NEW.before)) LOOP
        CONTINUE WHEN open ? name;
        NEW.after := ${maskedAfter('NEW.before', 'NEW.after', 'name')};
        NEW.before := ${maskedBefore('NEW.before', 'name')};
      END LOOP;
      RETURN NEW;
    END`;
  const raise = `BEGIN
    IF NOT EXISTS (SELECT FROM pg_trigger WHERE ${IS_AUDIT_TRIGGER}) THEN RETURN; END IF;
    CREATE OR REPLACE FUNCTION rowhouse.mask_unknown() RETURNS trigger
      LANGUAGE plpgsql AS ${pg.escapeLiteral(body)};
    CREATE OR REPLACE TRIGGER rowhouse_mask BEFORE INSERT ON rowhouse.audit_entry
      FOR EACH ROW EXECUTE FUNCTION rowhouse.mask_unknown(${pg.escapeLiteral(JSON.stringify(open))});
  END`;
  return {
    raise: Object.values(open).some(Boolean) ? `DO ${pg.escapeLiteral(raise)}` : '',
    lower: 'DROP FUNCTION IF EXISTS rowhouse.mask_unknown CASCADE',
    isUp: `SELECT FROM pg_trigger WHERE tgname = 'rowhouse_mask'
      AND tgrelid = to_regclass('rowhouse.audit_entry')`,
  };
}

/** A column's key in an entry, from its quoted name. */
function keyOf(column: string): string {
  return column.slice(1, -1).replaceAll('""', '"');
}

function maskedBefore(before: string, key: string): string {
  return masked(before, key, `'[secret]'`);
}

function maskedAfter(before: string, after: string, key: string): string {
  const changed = `${before} -> ${key} <> ${after} -> ${key}`;
  return masked(after, key, `CASE WHEN ${changed} THEN '[changed]' ELSE '[secret]' END`);
}

function masked(row: string, key: string, mask: string): string {
  return `CASE WHEN ${row} -> ${key} <> 'null'
    THEN ${row} || jsonb_build_object(${key}, ${mask}) ELSE ${row} END`;
}
