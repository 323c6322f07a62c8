import type { Command } from 'commander';
import type { Installation } from '../app/installation.js';
import type { ListedJob } from '../jobs/queue.js';
import { withInstallation } from './project.js';
import { JSON_OPTION, plural, report, table, type Reporting } from './terminal.js';

interface Selection extends Reporting {
  tenant?: string;
  failed?: boolean;
}

interface Choice extends Selection {
  all?: boolean;
}

export function addJobCommands(program: Command): void {
  const jobs = program.command('jobs').description('look after background jobs');

  jobs
    .command('list')
    .description('list the jobs that are waiting, running or failed')
    .option('--tenant <slug>', 'only this tenant')
    .option('--failed', 'only those that have used up their attempts')
    .option(...JSON_OPTION)
    .action((options: Selection) =>
      withInstallation(async (installation) => {
        const found = await select(installation, options);
        const rows = found.map(({ id, tenant, service, name, state, attempts, error }) => [
          ...[id, tenant, `${service}/${name}`, state, attempts],
          error?.replace(/\p{Cc}/gu, ' ') ?? '',
        ]);
        const head = ['ID', 'TENANT', 'JOB', 'STATE', 'ATTEMPTS', 'ERROR'];
        report(options, found, rows.length > 0 ? table(head, rows) : 'There are no such jobs.');
      }),
    );

  jobs
    .command('retry [id]')
    .description('give a failed job its attempts again')
    .option('--all', 'all failed jobs')
    .option('--tenant <slug>', 'only this tenant')
    .option(...JSON_OPTION)
    .action((id: string | undefined, options: Choice) =>
      withFailed(id, options, async ({ queue }, ids) => {
        await queue.retry(ids);
        report(options, { retried: ids }, `${plural(ids.length, 'job')} will run again.`);
      }),
    );

  jobs
    .command('delete [id]')
    .description('delete a failed job, with its payload')
    .option('--all', 'all failed jobs')
    .option('--tenant <slug>', 'only this tenant')
    .option(...JSON_OPTION)
    .action((id: string | undefined, options: Choice) =>
      withFailed(id, options, async (installation, ids) => {
        for (const own of ids) await installation.deleteFailedJob(own);
        report(options, { deleted: ids }, `Deleted ${plural(ids.length, 'job')}.`);
      }),
    );
}

function withFailed(
  id: string | undefined,
  options: Choice,
  action: (installation: Installation, ids: string[]) => Promise<void>,
): Promise<void> {
  if (!id === !options.all) throw new Error('Give either the id of a job or --all.');
  return withInstallation(async (installation) => {
    const failed = await select(installation, { ...options, failed: true });
    const ids = failed.map((job) => job.id).filter((own) => options.all ?? own === id);
    if (id && ids.length === 0)
      throw new Error(`No failed job has the id ${id}. Run: rowhouse jobs list`);
    await action(installation, ids);
  });
}

async function select(
  { fleet, queue }: Installation,
  { tenant, failed }: Selection,
): Promise<ListedJob[]> {
  return queue.list({ tenantId: tenant && (await fleet.directory.current(tenant)).id, failed });
}
