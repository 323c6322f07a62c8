import type { Command } from 'commander';
import { exportTenant } from '../tenants/transfer/export.js';
import { moveTenant } from '../tenants/transfer/move.js';
import { restoreTenant } from '../tenants/transfer/restore.js';
import { withInstallation } from './project.js';
import { JSON_OPTION, print, report, withProgress, type Reporting } from './terminal.js';

export function addTransferCommands(tenant: Command): void {
  tenant
    .command('export <slug> <file>')
    .description("write a tenant's data to a new file, while it is being served")
    .action(exportTo);

  tenant
    .command('restore <slug> <file>')
    .description('create a tenant from an exported file')
    .option('--server <name>', 'the PostgreSQL server', 'default')
    .option(...JSON_OPTION)
    .action(restoreFrom);

  tenant
    .command('move <slug> <server>')
    .description('move a tenant to another server; it is read-only meanwhile')
    .option(...JSON_OPTION)
    .action(moveTo);
}

async function exportTo(slug: string, file: string): Promise<void> {
  await withInstallation(({ fleet }) =>
    withProgress((onProgress) => exportTenant(fleet, slug, file, onProgress)),
  );
  print(`Exported the tenant "${slug}" to ${file}.`);
}

async function restoreFrom(
  slug: string,
  file: string,
  options: Reporting & { server: string },
): Promise<void> {
  const strays: string[] = [];
  const restored = await withInstallation((installation) =>
    withProgress((onProgress) =>
      restoreTenant(installation.fleet, { slug, server: options.server }, file, {
        adoptJobs: (tenant) => installation.adoptJobs(tenant),
        onStray: (name) => strays.push(name),
        onProgress,
      }),
    ),
  );
  for (const name of strays) {
    process.stderr.write(`No migration makes ${name}. Its values are restored as text.\n`);
  }
  report(options, restored, `Restored ${file} as the tenant "${restored.slug}".`);
}

async function moveTo(slug: string, server: string, options: Reporting): Promise<void> {
  const { tenant, retired } = await withInstallation(({ fleet }) =>
    withProgress((onProgress) => moveTenant(fleet, slug, server, onProgress)),
  );
  const lines = [
    `The tenant "${tenant.slug}" is on the server "${tenant.server}".`,
    ...retired.map(({ server: old, name }) => `Kept ${name} on "${old}", closed to writes.`),
    ...(retired.length > 0 ? [`To drop what is kept, run: rowhouse tenant prune ${slug}`] : []),
  ];
  report(options, { ...tenant, retired }, lines.join('\n'));
}
