#!/usr/bin/env node
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import helper, { type GeneratorOptions } from '@prisma/generator-helper';
import { PrismaSchema } from './prisma-schema.js';
import { readModels } from './read-models.js';
import { writeModule } from './write-module.js';

helper.generatorHandler({
  onManifest: () => ({ prettyName: 'Rowhouse loaders', requiresGenerators: ['prisma-client'] }),
  onGenerate: generate,
});

async function generate(options: GeneratorOptions): Promise<void> {
  const { generator, otherGenerators, datasources, dmmf } = options;
  const provider = datasources[0]?.activeProvider;
  if (provider !== 'postgresql') {
    throw new Error(`Rowhouse needs the datasource provider "postgresql", not "${provider}".`);
  }
  const client = otherGenerators.find((other) => other.provider.value === 'prisma-client');
  const clientFolder = client?.output?.value;
  const folder = generator.output?.value;
  if (!clientFolder || !folder) {
    throw new Error('The generators "prisma-client" and "rowhouse-loaders" each need an output.');
  }

  const file = join(folder, 'database.ts');
  const clientPath = relative(dirname(file), join(clientFolder, 'client.js')).replaceAll('\\', '/');
  const models = readModels(new PrismaSchema(dmmf.datamodel, options.datamodel));
  const text = writeModule(models, {
    client: `./${clientPath}`,
    rowhouse: String(generator.config.rowhouseImport ?? 'rowhouse'),
  });
  await mkdir(folder, { recursive: true });
  await writeFile(file, text);
  for (const gap of models.flatMap(({ gaps }) => gaps)) console.log(`Note: ${gap}`);
}
