import { Option, type Command } from 'commander';
import type { SqlOptions } from './sql/fleet.js';
import { JSON_OPTION, positiveInteger } from './terminal.js';

export function addSqlCommand(tenant: Command): void {
  tenant
    .command('sql <statement>')
    .description('run one statement in each tenant; read-only without --write')
    .option('--tenant <slug...>', 'these tenants')
    .addOption(new Option('--all', 'every tenant').conflicts('tenant'))
    .option('--service <name>', 'whose database (default: the first)')
    .option('--write', 'let it change data, which is audited')
    .option('--concurrency <n>', 'tenants at a time', positiveInteger, 8)
    .option('--timeout <seconds>', 'for each tenant', positiveInteger, 60)
    .addOption(new Option('--csv', 'print CSV').conflicts('json'))
    .option(...JSON_OPTION)
    .action(async (statement: string, options: SqlOptions) => {
      const { runOnFleet } = await import('./sql/fleet.js');
      await runOnFleet(statement, options);
    });
}
