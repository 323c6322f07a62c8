// Finds a project's Prisma schemas by its files, so that no build is needed.
import { existsSync, readFileSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { readPrismaConfig, type PrismaConfig } from './prisma.js';

export interface ProjectSchema {
  /** The name of its folder. */
  name: string;
  /** A file, or a folder of files. */
  path: string;
  migrations: string;
  /** Of all its files. */
  text: string;
  external: PrismaConfig['external'];
}

const DATASOURCE = /^\s*datasource\s/m;

/**
 * Each `prisma/<service>/`, and the schema that Prisma itself would take. Beside services that one
 * counts only if it has loaders: it may be another app's.
 */
export async function projectSchemas(): Promise<ProjectSchema[]> {
  const config = await readPrismaConfig();
  const usual = config.schema ? relative('.', config.schema) || '.' : usualSchema();
  if (usual && !existsSync(usual)) {
    throw new Error(`The Prisma config names the schema ${usual}, which is missing.`);
  }
  const app = usual ? read(usual, config) : undefined;
  const services = (existsSync('prisma') ? readdirSync('prisma') : [])
    .sort()
    .map((name) => join('prisma', name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory())
    .filter((path) => basename(path) !== 'generated' && !basename(path).startsWith('.'))
    .map((path) => read(path, usual && overlap(path, usual) ? config : { external: {} }))
    .filter(({ text }) => DATASOURCE.test(text));

  if (!app) {
    if (services.length > 0) return services;
    throw new Error(
      `There is no Prisma schema in ${process.cwd()}: no prisma/<service>/, ` +
        'no prisma/schema.prisma, and none named in prisma.config.ts.',
    );
  }
  const within = services.filter(({ path }) => overlap(path, app.path));
  // A folder that holds the file with the datasource is a part of the schema around it.
  if (config.schema && within.length === 1 && within[0]?.path.startsWith(app.path + sep))
    return [app];
  if (within.length > 0) return services;
  return services.length === 0 || hasLoaders(app) ? [...services, app] : services;
}

export function hasLoaders({ text }: ProjectSchema): boolean {
  return /^\s*provider\s*=\s*"[^"]*(rowhouse-loaders|loaders\/generator)/m.test(text);
}

function usualSchema(): string | undefined {
  const file = [join('prisma', 'schema.prisma'), 'schema.prisma'].find(existsSync);
  if (file || !existsSync('prisma')) return file;
  return readdirSync('prisma').some((name) => name.endsWith('.prisma')) ? 'prisma' : undefined;
}

function overlap(a: string, b: string): boolean {
  return (a + sep).startsWith(b + sep) || (b + sep).startsWith(a + sep);
}

function read(path: string, config: PrismaConfig): ProjectSchema {
  const isFolder = statSync(path).isDirectory();
  const folder = isFolder ? path : dirname(path);
  const files = (isFolder ? readdirSync(path, { recursive: true, encoding: 'utf8' }) : [''])
    .map((name) => join(path, name))
    .filter((file) => file.endsWith('.prisma'))
    .map((file) => ({ file, text: readFileSync(file, 'utf8') }));
  const main = files.find(({ text }) => DATASOURCE.test(text))?.file ?? path;
  // Before version 6.6 Prisma kept them beside the folder `schema`.
  const places = [
    folder,
    dirname(main),
    ...(basename(folder) === 'schema' ? [dirname(folder)] : []),
  ];
  const found = places.map((place) => join(place, 'migrations')).find(existsSync);
  return {
    name: basename(folder),
    path,
    migrations: relative('.', config.migrations ?? found ?? join(folder, 'migrations')),
    text: files.map(({ text }) => text).join('\n'),
    external: config.external,
  };
}
