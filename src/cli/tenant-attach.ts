import type { Command } from 'commander';
import { quoted } from '../errors.js';
import { describeDifference } from '../migrations/shape.js';
import { attachTenant, planAttachment } from '../tenants/attach/attach.js';
import { detachTenant } from '../tenants/attach/detach.js';
import type { Plan } from '../tenants/attach/inspect.js';
import { withInstallation } from './project.js';
import { JSON_OPTION, print, report, type Reporting } from './terminal.js';

interface Options extends Reporting {
  server: string;
  service?: string;
  name?: string;
  dryRun?: boolean;
}

export function addAttachCommands(tenant: Command): void {
  tenant
    .command('attach <slug> <database>')
    .description('create a tenant from an existing database, which its app can go on using')
    .option('--server <name>', 'the PostgreSQL server', 'default')
    .option('--service <name>', 'whose database it is (default: the first)')
    .option('--name <name>', 'a name for people to read')
    .option('--dry-run', 'check, say what would be added, and change nothing')
    .option(...JSON_OPTION)
    .action(attach);

  tenant
    .command('detach <slug>')
    .description('stop serving an attached database, and leave all its rows')
    .option(...JSON_OPTION)
    .action(detach);
}

/** The commands for databases that are no longer served, of which one may have been `attached`. */
export function waysOutOfKept(slug: string, attached: boolean): string[] {
  const prune = `To drop what is kept, run: rowhouse tenant prune ${slug}`;
  if (!attached) return [`${prune} --yes`];
  return [
    `${prune} --drop-attached --yes`,
    `To give the attached database back to its app instead, run: rowhouse tenant detach ${slug}`,
  ];
}

function attach(slug: string, database: string, options: Options): Promise<void> {
  const input = { ...options, slug, database };
  return withInstallation(async ({ fleet }) => {
    if (options.dryRun) {
      const plan = await planAttachment(fleet, input);
      return report(options, plan, `${textOf(plan, database)}\nNothing was changed.`);
    }
    let done: Plan | undefined;
    const tenant = await attachTenant(fleet, input, {
      onPlan(plan) {
        done = plan;
        if (!options.json) print(textOf(plan, database));
      },
    });
    const text = `Attached ${quoted(database)} as the tenant "${tenant.slug}".`;
    report(options, { ...tenant, ...done }, text);
  });
}

function textOf({ adds, differences, warnings }: Plan, database: string): string {
  const section = (head: string, lines: string[]): string[] =>
    lines.length > 0 ? [head, ...lines.map((line) => `  ${line}`)] : [];
  return [
    `The database ${quoted(database)} can be attached.`,
    ...section(
      'It differs from its migrations, and that stays:',
      differences.map(describeDifference),
    ),
    ...section('Mind:', warnings),
    ...section('Rowhouse adds:', adds),
  ].join('\n');
}

async function detach(slug: string, options: Reporting): Promise<void> {
  const result = await withInstallation(({ fleet }) => detachTenant(fleet, slug));
  const { detached, retired, stillListed } = result;
  const lines = [
    ...detached.map(({ name }) => `Detached ${quoted(name)}, with all its rows.`),
    stillListed
      ? `The tenant "${slug}" is still served from its other databases. What it has written there is not in this one.`
      : `The tenant "${slug}" is no longer listed.`,
    'The schema rowhouse stays, with the audit trail. To remove it, run there: DROP SCHEMA rowhouse CASCADE',
    ...retired.map(({ server, name }) => `Kept ${name} on "${server}".`),
    ...(retired.length > 0 ? waysOutOfKept(slug, false) : []),
  ];
  report(options, result, lines.join('\n'));
}
