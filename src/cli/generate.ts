import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { messageOf } from '../errors.js';
import { prisma, schemaNames } from './prisma.js';
import { print } from './terminal.js';

export function addGenerateCommand(program: Command): void {
  program
    .command('generate')
    .description('generate the Prisma client and the loaders of each prisma/<service>/ schema')
    .action(async () => {
      const folders = schemaNames()
        .map((name) => join('prisma', name))
        .filter(hasGenerator);
      if (folders.length === 0) {
        throw new Error('No prisma/<service>/schema.prisma has a generator block.');
      }
      for (const folder of folders) await generate(folder);
    });
}

function hasGenerator(folder: string): boolean {
  return /^\s*generator\s/m.test(readFileSync(join(folder, 'schema.prisma'), 'utf8'));
}

async function generate(folder: string): Promise<void> {
  try {
    // `generate` needs no schema engine, but downloads one unless it is told of an executable.
    await prisma(['generate', '--schema', folder], {
      PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
    });
  } catch (cause) {
    throw new Error(`${folder} could not be generated.\n${messageOf(cause)}`, { cause });
  }
  print(`Generated the client and the loaders of ${folder}.`);
}
