import 'reflect-metadata';
import { Command } from 'commander';
import { packagePath } from '../paths.js';
import { addGenerateCommand } from './generate.js';
import { addInitCommand } from './init.js';
import { addJobCommands } from './jobs.js';
import { addMigrateNewCommand } from './migrate-new.js';
import { addMigrateCommands } from './migrate.js';
import { loadServices, readManifest } from './project.js';
import { addRecordCommands } from './records.js';
import { addSchemaCommand } from './schema.js';
import { addServeCommands } from './serve.js';
import { addServiceCommands } from './service-commands.js';
import { addTenantCommands } from './tenant.js';
import { refuseUrls } from './url-guard.js';

/** Runs the command of the process's arguments. */
export async function runCommand(): Promise<void> {
  const { version = '' } = readManifest(packagePath('package.json'));
  const program = new Command('rowhouse')
    .description("A GraphQL API server that keeps each tenant's data apart in PostgreSQL.")
    .version(version);
  refuseUrls(program);
  addServeCommands(program);
  addTenantCommands(program);
  addMigrateCommands(program);
  addMigrateNewCommand(program);
  addRecordCommands(program);
  addJobCommands(program);
  addSchemaCommand(program);
  addGenerateCommand(program);
  addInitCommand(program);

  // Some of the commands above must work before the project's services have been built.
  const [, , name = 'help'] = process.argv;
  const builtIn = ['--version', '-V', ...program.commands.map((command) => command.name())];
  if (!builtIn.includes(name)) {
    const asksForHelp = name === 'help' || name.startsWith('-');
    const services = await loadServices().catch((error: unknown) => {
      if (!asksForHelp) throw error;
      return [];
    });
    addServiceCommands(program, services);
  }
  await program.parseAsync();
}
