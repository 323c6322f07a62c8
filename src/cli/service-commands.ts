import { Option, type Command as Program } from 'commander';
import type { Command, Service } from '../app/service.js';
import { withInstallation } from './project.js';
import { JSON_OPTION, readSecret, report, withProgress, type Reporting } from './terminal.js';

/** `rowhouse <service> <command>`, for each command that a service declares. */
export function addServiceCommands(program: Program, services: readonly Service[]): void {
  for (const { name, commands = [] } of services) {
    if (commands.length === 0) continue;
    const group = program.command(name).description(`commands of the service "${name}"`);
    for (const command of commands) add(group, name, command);
  }
}

function add(group: Program, serviceName: string, command: Command): void {
  const program = group
    .command(command.usage)
    .description(command.description)
    .requiredOption('--tenant <slug>', 'the tenant')
    .option(...JSON_OPTION);
  for (const { flags, description, required = false } of command.options ?? []) {
    program.addOption(new Option(flags, description).makeOptionMandatory(required));
  }
  program.action(() =>
    withInstallation(async (installation) => {
      const options = program.opts<
        Reporting & { tenant: string } & Record<string, string | boolean>
      >();
      const service = installation.service(serviceName);
      const { slug } = await installation.fleet.directory.current(options.tenant);
      if (command.runsJobs) installation.startWorker();
      const { text, json } = await withProgress((progress) =>
        command.run({
          args: program.args,
          options,
          work: (body, how) => installation.withTenant(slug, service, body, how),
          readSecret,
          progress,
        }),
      );
      report(options, json, text);
    }),
  );
}
