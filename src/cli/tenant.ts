import { Argument, type Command } from 'commander';
import {
  createTenant,
  deleteTenant,
  setMaintenance,
  setTenantStatus,
} from '../tenants/lifecycle.js';
import { TENANT_STATUSES } from '../tenants/tenant.js';
import { pruneTenant } from '../tenants/transfer/move.js';
import { withInstallation } from './project.js';
import { addTransferCommands } from './tenant-transfer.js';
import { JSON_OPTION, ask, plural, print, report, table, type Reporting } from './terminal.js';

export function addTenantCommands(program: Command): void {
  const tenant = program.command('tenant').description('manage the tenants');

  tenant
    .command('create <slug>')
    .description('create a tenant, with a migrated database for each service')
    .option('--server <name>', 'the PostgreSQL server', 'default')
    .option('--name <name>', 'a name for people to read')
    .option(...JSON_OPTION)
    .action((slug: string, options: Reporting & { server: string; name?: string }) =>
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
      withInstallation(async ({ fleet }) => {
        const all = await fleet.directory.all();
        const rows = all.map(({ slug, status, server, movingTo, domains }) => [
          slug,
          status,
          movingTo ? `${server} (moving to ${movingTo})` : server,
          domains.join(),
        ]);
        const none = 'There are no tenants. Run: rowhouse tenant create SLUG';
        report(
          options,
          all,
          all.length > 0 ? table(['SLUG', 'STATUS', 'SERVER', 'DOMAINS'], rows) : none,
        );
      }),
    );

  tenant
    .command('status <slug> <status>')
    .description(`set the status: ${TENANT_STATUSES.join(', ')}`)
    .option(...JSON_OPTION)
    .action((slug: string, text: string, options: Reporting) => {
      const status = TENANT_STATUSES.find((name) => name === text.toUpperCase().replace('-', '_'));
      if (!status) throw new Error(`The status must be one of ${TENANT_STATUSES.join(', ')}.`);
      return withInstallation(async ({ fleet }) => {
        const changed = await setTenantStatus(fleet, slug, status);
        report(options, changed, `The tenant "${changed.slug}" is now ${status}.`);
      });
    });

  tenant
    .command('delete <slug>')
    .description('drop a tenant and its databases for good')
    .option('--yes', 'do not ask')
    .action(async (slug: string, { yes }: { yes?: boolean }) => {
      if (!yes) await confirm(slug);
      await withInstallation(({ fleet }) => deleteTenant(fleet, slug));
      print(`Deleted the tenant "${slug}".`);
    });

  addTransferCommands(tenant);

  tenant
    .command('prune <slug>')
    .description('drop the databases that a move has left behind')
    .option('--yes', 'do not ask')
    .option(...JSON_OPTION)
    .action(async (slug: string, options: Reporting & { yes?: boolean }) => {
      if (!options.yes) await confirm(slug);
      const dropped = await withInstallation(({ fleet }) => pruneTenant(fleet, slug));
      report(options, { dropped }, `Dropped ${plural(dropped.length, 'database')}.`);
    });

  program
    .command('maintenance')
    .description('stop or resume serving all tenants')
    .addArgument(new Argument('<state>').choices(['on', 'off']))
    .action(async (state: string) => {
      await withInstallation(({ fleet }) => setMaintenance(fleet, state === 'on'));
      print(`Maintenance is ${state}.`);
    });
}

async function confirm(slug: string): Promise<void> {
  if (!process.stdin.isTTY) throw new Error('This cannot be undone. Add --yes to go on.');
  const answer = await ask(`This cannot be undone. Type "${slug}" to go on: `);
  if (answer.trim() !== slug) throw new Error('Nothing was deleted.');
}
