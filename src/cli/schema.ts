import type { Command } from 'commander';
import { loadServices } from './project.js';

export function addSchemaCommand(program: Command): void {
  program
    .command('schema [service]')
    .description("print a service's GraphQL schema; the default is the first service")
    .action(async (name: string | undefined) => {
      const services = await loadServices();
      const service = services.find((candidate) => candidate.name === (name ?? candidate.name));
      if (!service) throw new Error(`The services are: ${services.map((s) => s.name).join(', ')}.`);
      const { printServiceSchema } = await import('../graphql/schema/build.js');
      process.stdout.write(printServiceSchema(service));
    });
}
