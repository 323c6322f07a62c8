import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { packagePath } from '../../dist/paths.js';

export const CLI = packagePath('dist/cli/main.js');

const LINKS = {
  rowhouse: '',
  '.bin/rowhouse-loaders': 'dist/loaders/generator/main.js',
  '@prisma': 'node_modules/@prisma',
  prisma: 'node_modules/prisma',
  'type-graphql': 'node_modules/type-graphql',
};

/** A copy of project/, a user's project that hosts the blog and a service of its own. */
export class Project {
  constructor(folder) {
    this.folder = folder;
  }

  async build() {
    cpSync(packagePath('test/chaos/project'), this.folder, { recursive: true });
    mkdirSync(join(this.folder, 'node_modules/.bin'), { recursive: true });
    for (const [name, target] of Object.entries(LINKS)) {
      symlinkSync(packagePath(target), join(this.folder, 'node_modules', name));
    }
    await this.node([CLI, 'generate'], process.env);
    await this.node([packagePath('node_modules/typescript/bin/tsc')], process.env);
  }

  addMigration(sql) {
    const migrations = join(this.folder, 'prisma/depot/migrations');
    const folder = join(migrations, `${readdirSync(migrations).length}_change`.padStart(12, '0'));
    mkdirSync(folder);
    writeFileSync(join(folder, 'migration.sql'), sql);
  }

  node(args, env) {
    return promisify(execFile)(process.execPath, args, { cwd: this.folder, env });
  }
}
