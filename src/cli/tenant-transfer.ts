import type { Command } from 'commander';
import { attachedOf } from '../tenants/attach/attached.js';
import type { Placement } from '../tenants/tenant.js';
import type { OnStray } from '../tenants/transfer/strays.js';
import { withInstallation } from './project.js';
import { waysOutOfKept } from './tenant-attach.js';
import { JSON_OPTION, placementOf, report, withProgress, type Reporting } from './terminal.js';

interface Placing extends Reporting {
  placement?: Placement;
}

interface Copying extends Placing {
  leaveBehind?: boolean;
}

const PLACEMENT = '--placement <placement>';
const LEAVE_BEHIND = ['--leave-behind', 'accept the loss of what cannot be copied'] as const;

export function addTransferCommands(tenant: Command): void {
  tenant
    .command('export <slug> <file>')
    .description("write a tenant's data to a new file, while it is being served")
    .option(...JSON_OPTION)
    .action(exportTo);

  tenant
    .command('restore <slug> <file>')
    .description('create a tenant from an exported file')
    .option('--server <name>', 'the PostgreSQL server', 'default')
    .option(PLACEMENT, 'database or schema (default: ROWHOUSE_PLACEMENT)', placementOf)
    .option(...JSON_OPTION)
    .action(restoreFrom);

  tenant
    .command('move <slug> [server]')
    .description('move a tenant to another server or placement, while it is being served')
    .option(PLACEMENT, 'database or schema (default: its present one)', placementOf)
    .option(...LEAVE_BEHIND)
    .option(...JSON_OPTION)
    .action(moveTo);

  tenant
    .command('clone <slug> <new>')
    .description('create a tenant as a copy of one that is being served')
    .option('--server <name>', "the PostgreSQL server (default: the original's)")
    .option(PLACEMENT, "database or schema (default: the original's)", placementOf)
    .option(...LEAVE_BEHIND)
    .option(...JSON_OPTION)
    .action(cloneAs);
}

async function exportTo(slug: string, file: string, options: Reporting): Promise<void> {
  const { exportTenant } = await import('../tenants/transfer/export.js');
  const { format, warnings } = await withInstallation(({ fleet }) =>
    withProgress((onProgress) => exportTenant(fleet, slug, file, onProgress)),
  );
  warn(
    "A restore will not bring these back as they are. Of tables and columns it keeps the values, and the types that are PostgreSQL's own.",
    warnings,
  );
  report(
    options,
    { tenant: slug.toLowerCase(), file, format, warnings },
    `Exported the tenant "${slug}" to ${file}.`,
  );
}

async function restoreFrom(
  slug: string,
  file: string,
  options: Placing & { server: string },
): Promise<void> {
  const { restoreTenant } = await import('../tenants/transfer/restore.js');
  const warnings: string[] = [];
  const restored = await withInstallation(({ fleet }) =>
    withProgress((onProgress) =>
      restoreTenant(fleet, { slug, server: options.server, placement: options.placement }, file, {
        onStray: (...stray) => warnings.push(describeStray(...stray)),
        onWarning: (sentence) => warnings.push(sentence),
        onProgress,
      }),
    ),
  );
  for (const warning of warnings) process.stderr.write(`${warning}\n`);
  report(options, { ...restored, warnings }, `Restored ${file} as the tenant "${restored.slug}".`);
}

function describeStray(...[name, kind, asText]: Parameters<OnStray>): string {
  const head = `No migration makes ${name}.`;
  if (kind === 'sequence') return `${head} It is restored as a plain sequence.`;
  const bare = `${head} Its values are restored, with no default, constraint or index.`;
  return asText.length > 0 ? `${bare} The type of ${asText.join(', ')} is now text.` : bare;
}

async function moveTo(slug: string, server: string | undefined, options: Copying): Promise<void> {
  if (server === undefined && !options.placement) {
    throw new Error('Say where the tenant is to go: name a server, or add --placement.');
  }
  const { moveTenant } = await import('../tenants/transfer/move.js');
  let wasMoving = false;
  const { tenant, retired, leftBehind, attached } = await withInstallation(async ({ fleet }) => {
    wasMoving = (await fleet.directory.current(slug)).movingTo !== null;
    const move = await withProgress((onProgress) =>
      moveTenant(fleet, slug, server, { ...options, onProgress }),
    );
    return { ...move, attached: await attachedOf(fleet, move.tenant.slug) };
  });
  warn('Left behind:', leftBehind);
  const isPlain = tenant.placement === 'DATABASE' && !options.placement;
  const home = isPlain ? '' : `, in a ${tenant.placement.toLowerCase()} of its own`;
  const lines = [
    ...(wasMoving && retired.length === 0 ? ['The move that had begun is abandoned.'] : []),
    `The tenant "${tenant.slug}" is on the server "${tenant.server}"${home}.`,
    ...retired.map(({ server: old, name }) => `Kept ${name} on "${old}", closed to writes.`),
    ...(retired.length > 0 ? waysOutOfKept(slug, attached.length > 0) : []),
  ];
  report(options, { ...tenant, retired, leftBehind }, lines.join('\n'));
}

async function cloneAs(
  slug: string,
  newSlug: string,
  options: Copying & { server?: string },
): Promise<void> {
  const { cloneTenant } = await import('../tenants/transfer/clone.js');
  const input = { slug: newSlug, server: options.server, placement: options.placement };
  const { tenant, leftBehind } = await withInstallation(({ fleet }) =>
    withProgress((onProgress) => cloneTenant(fleet, slug, input, { ...options, onProgress })),
  );
  warn('Left behind:', leftBehind);
  report(options, { ...tenant, leftBehind }, `Cloned "${slug}" as the tenant "${tenant.slug}".`);
}

function warn(heading: string, sentences: readonly string[]): void {
  if (sentences.length > 0) process.stderr.write(`${[heading, ...sentences].join('\n  ')}\n`);
}
