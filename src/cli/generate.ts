import type { Command } from 'commander';
import { messageOf } from '../errors.js';
import { hasLoaders, projectSchemas, type ProjectSchema } from './prisma-schemas.js';
import { prisma } from './prisma.js';
import { print } from './terminal.js';

const LOADERS_BLOCK = `
generator loaders {
  provider = "rowhouse-loaders"
  output   = "../src/generated"
}`;

export function addGenerateCommand(program: Command): void {
  program
    .command('generate')
    .description('generate the Prisma client and the loaders of each Prisma schema')
    .action(async () => {
      const schemas = (await projectSchemas()).filter(({ text }) => /^\s*generator\s/m.test(text));
      if (schemas.length === 0) throw new Error('No Prisma schema has a generator block.');
      for (const schema of schemas) await generate(schema);
    });
}

async function generate(schema: ProjectSchema): Promise<void> {
  const { path } = schema;
  // `generate` needs no schema engine, but downloads one unless it is told of an executable.
  const output = await prisma(['generate', '--schema', path], {
    PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
  }).catch((cause: unknown) => {
    throw new Error(`${path} could not be generated.\n${messageOf(cause)}`, { cause });
  });
  print(
    hasLoaders(schema)
      ? `Generated the client and the loaders of ${path}.`
      : `Generated the client of ${path}. A service also needs this in the schema:\n${LOADERS_BLOCK}`,
  );
  for (const note of output.match(/^Note: .*/gm) ?? []) print(`  ${note}`);
}
