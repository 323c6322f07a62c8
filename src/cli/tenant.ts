import { Argument, type Command } from 'commander';
import { parseLocation } from '../database/space.js';
import { quoted } from '../errors.js';
import { pruneAttached } from '../tenants/attach/attached.js';
import {
  createTenant,
  deleteTenant,
  setMaintenance,
  setTenantStatus,
  type NewTenant,
} from '../tenants/lifecycle.js';
import { TENANT_STATUSES, type TenantRecord } from '../tenants/tenant.js';
import { withControl, withInstallation } from './project.js';
import { addAttachCommands, waysOutOfKept } from './tenant-attach.js';
import { addSqlCommand } from './tenant-sql.js';
import { addTransferCommands } from './tenant-transfer.js';
import {
  JSON_OPTION,
  ask,
  placementOf,
  plural,
  print,
  report,
  table,
  type Reporting,
} from './terminal.js';

interface Dropping {
  yes?: boolean;
  dropAttached?: boolean;
}

const DROP_ATTACHED = ['--drop-attached', 'drop a database that was attached, too'] as const;

export function addTenantCommands(program: Command): void {
  const tenant = program.command('tenant').description('manage the tenants');

  tenant
    .command('create <slug>')
    .description('create a tenant, with a migrated database or schema for each service')
    .option('--server <name>', 'the PostgreSQL server', 'default')
    .option(
      '--placement <placement>',
      'database or schema (default: ROWHOUSE_PLACEMENT)',
      placementOf,
    )
    .option('--name <name>', 'a name for people to read')
    .option(...JSON_OPTION)
    .action((slug: string, options: Reporting & Omit<NewTenant, 'slug'>) =>
      withInstallation(async ({ fleet }) => {
        const created = await createTenant(fleet, { ...options, slug });
        report(options, created, `Created the tenant "${created.slug}".`);
      }),
    );

  tenant
    .command('list')
    .description('list the tenants')
    .option(...JSON_OPTION)
    .action((options: Reporting) =>
      withControl(async ({ directory }) => {
        const all = await directory.all();
        const none = 'There are no tenants. Run: rowhouse tenant create SLUG';
        report(options, all, all.length > 0 ? tableOf(all) : none);
      }),
    );

  tenant
    .command('status <slug> <status>')
    .description(`set the status: ${TENANT_STATUSES.join(', ')}`)
    .option(...JSON_OPTION)
    .action((slug: string, text: string, options: Reporting) => {
      const status = TENANT_STATUSES.find((name) => name === text.toUpperCase().replace('-', '_'));
      if (!status) throw new Error(`The status must be one of ${TENANT_STATUSES.join(', ')}.`);
      return withControl(async (base) => {
        const changed = await setTenantStatus(base, slug, status);
        report(options, changed, `The tenant "${changed.slug}" is now ${status}.`);
      });
    });

  tenant
    .command('delete <slug>')
    .description('drop a tenant and its databases for good')
    .option('--yes', 'do not ask')
    .option(...DROP_ATTACHED)
    .action(async (slug: string, { yes, dropAttached }: Dropping) => {
      if (!yes) await confirm(slug);
      await withInstallation(({ fleet }) => deleteTenant(fleet, slug, { dropAttached }));
      print(`Deleted the tenant "${slug}".`);
    });

  addAttachCommands(tenant);
  addTransferCommands(tenant);
  addSqlCommand(tenant);

  tenant
    .command('prune <slug>')
    .description('drop the databases that a move has left behind')
    .option('--yes', 'do not ask')
    .option(...DROP_ATTACHED)
    .option(...JSON_OPTION)
    .action(prune);

  program
    .command('maintenance')
    .description('stop or resume serving all tenants')
    .addArgument(new Argument('<state>').choices(['on', 'off']))
    .action(async (state: string) => {
      await withControl((base) => setMaintenance(base, state === 'on'));
      print(`Maintenance is ${state}.`);
    });
}

/** Scripts read these columns, so the placement is added only where it tells something. */
function tableOf(tenants: readonly TenantRecord[]): string {
  const head = ['SLUG', 'STATUS', 'SERVER', 'DOMAINS'];
  if (tenants.some(({ placement }) => placement === 'SCHEMA')) head.push('PLACEMENT');
  const rows = tenants.map(({ slug, status, server, movingTo, domains, placement }) => {
    const goal = movingTo === server ? 'the other placement' : movingTo;
    const where = goal ? `${server} (moving to ${goal})` : server;
    return [slug, status, where, domains.join(), placement].slice(0, head.length);
  });
  return table(head, rows);
}

async function prune(slug: string, options: Reporting & Dropping): Promise<void> {
  const { pruneTenant } = await import('../tenants/transfer/move.js');
  const { yes, dropAttached = false } = options;
  if (!yes) await confirm(slug);
  const { dropped, kept } = await withInstallation(async ({ fleet }) => {
    // First, so that its refusal comes before anything is dropped.
    const attached = await pruneAttached(fleet, slug, dropAttached);
    const own = await pruneTenant(fleet, slug);
    return dropAttached
      ? { dropped: [...own, ...attached], kept: [] }
      : { dropped: own, kept: attached };
  });
  const schemas = dropped.filter((name) => parseLocation(name).space).length;
  const lines = [
    `Dropped ${plural(dropped.length - schemas, 'database')}${schemas > 0 ? `, and ${plural(schemas, 'pair')} of schemas` : ''}.`,
    ...kept.map((name) => `Kept ${quoted(name)}, which was attached.`),
    ...(kept.length > 0 ? waysOutOfKept(slug, true) : []),
  ];
  report(options, kept.length > 0 ? { dropped, kept } : { dropped }, lines.join('\n'));
}

async function confirm(slug: string): Promise<void> {
  if (!process.stdin.isTTY) throw new Error('This cannot be undone. Add --yes to go on.');
  const answer = await ask(`This cannot be undone. Type "${slug}" to go on: `);
  if (answer.trim() !== slug) throw new Error('Nothing was deleted.');
}
