import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packagePath } from '../../src/paths.js';
import { tempFolder } from './cli.js';

/** The Prisma CLI downloads its schema engine on first use, which may not be possible. */
export const NO_ENGINE = /binaries\.prisma\.sh|Failed to (fetch|download)/i;

const LINKS = {
  rowhouse: '',
  '.bin/rowhouse-loaders': 'dist/loaders/generator/main.js',
  prisma: 'node_modules/prisma',
  '@prisma/client': 'node_modules/@prisma/client',
  'type-graphql': 'node_modules/type-graphql',
};

/** A user's project with these files, and with links in place of installed packages. */
export function projectWith(files) {
  const folder = tempFolder();
  const place = (path) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    return join(folder, path);
  };
  for (const [name, target] of Object.entries(LINKS)) {
    symlinkSync(packagePath(target), place(`node_modules/${name}`));
  }
  for (const [path, text] of Object.entries(files)) writeFileSync(place(path), text);
  return folder;
}
