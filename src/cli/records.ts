import { InvalidArgumentError, Option, type Command } from 'commander';
import { explain } from '../database/faults.js';
import { USAGE_COLUMNS, isDay, readUsage, toCsv } from '../usage/report.js';
import { withControl, withInstallation } from './project.js';
import { JSON_OPTION, report, table, withProgress, type Reporting } from './terminal.js';

/** What the records of calls and of changes are read and pruned with. */
export function addRecordCommands(program: Command): void {
  program
    .command('usage')
    .description('report calls by tenant, service, field and day (UTC)')
    .requiredOption('--from <day>', 'the first day, such as 2026-12-01', day)
    .requiredOption('--to <day>', 'the last day', day)
    .option('--tenant <slug>', 'only this tenant')
    .addOption(new Option('--csv', 'print CSV').conflicts('json'))
    .option(...JSON_OPTION)
    .action(showUsage);

  program
    .command('audit')
    .description('manage the audit trail')
    .command('prune')
    .description('delete old entries')
    .requiredOption('--before <day>', 'the first day to keep (UTC)', day)
    .option('--tenant <slug>', 'only this tenant')
    .option(...JSON_OPTION)
    .action(prune);
}

function day(text: string): string {
  if (!isDay(text)) throw new InvalidArgumentError('Expected a day like 2026-12-21.');
  return text;
}

function showUsage(
  options: Reporting & { from: string; to: string; tenant?: string; csv?: boolean },
): Promise<void> {
  return withControl(async ({ control, directory }) => {
    const rows = await readUsage(control, options);
    // A mistyped slug must not pass for a tenant without calls.
    if (options.tenant && rows.length === 0) await directory.current(options.tenant);
    const columns = USAGE_COLUMNS.filter((name) => name !== 'tenantId');
    const head = columns.map((name) => name.toUpperCase());
    const text = options.csv
      ? toCsv(rows)
      : table(
          head,
          rows.map((row) => columns.map((name) => row[name])),
        );
    report(options, rows, text);
  });
}

function prune(options: Reporting & { before: string; tenant?: string }): Promise<void> {
  return withInstallation(async (installation) => {
    const { directory } = installation.fleet;
    const tenants = options.tenant
      ? [await directory.current(options.tenant)]
      : await directory.all();
    // The trail of a shared database is every tenant's.
    const services = installation.services.filter(
      ({ blueprint }) => blueprint && !(blueprint.shared && options.tenant),
    );
    const failures: string[] = [];
    let deleted = 0;
    await withProgress(async (progress) => {
      const { pruneTrail } = await import('../audit/trail.js');
      for (const [index, tenant] of tenants.entries()) {
        progress(index, tenants.length);
        try {
          for (const service of services) {
            for (let count = -1; count !== 0; deleted += count) {
              count = await installation.script(tenant, service, (ctx) =>
                pruneTrail(ctx, options.before),
              );
            }
          }
        } catch (error) {
          failures.push(`  ${tenant.slug}: ${explain(error)}`);
        }
      }
    });
    report(options, { deleted }, `Entries deleted: ${deleted}.`);
    if (failures.length > 0) throw new Error(`Not pruned:\n${failures.join('\n')}`);
  });
}
