import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { packagePath } from '../paths.js';
import { readManifest } from './project.js';
import { print } from './terminal.js';

/** What working in the template leaves there. */
const LEFTOVERS = ['node_modules', 'dist', 'generated', '.rowhouse', '.env', 'vendor'];

export function addInitCommand(program: Command): void {
  program
    .command('init <folder>')
    .description('write a new project with a service of its own, and install its packages')
    .option('--no-install', 'leave `npm install` to you')
    .action((folder: string, { install }: { install: boolean }) => {
      writeProject(folder);
      if (install) process.stderr.write('Installing packages…\n');
      // Rowhouse needs no install script, and Prisma's would download an engine.
      if (install && !npm(['install', '--include=dev', '--ignore-scripts', '--no-fund'], folder)) {
        throw new Error(`The project is in ${folder}, but npm failed. Run there: npm install`);
      }
      const steps = [
        `cd ${/^[\w./-]+$/.test(folder) ? folder : `"${folder}"`}`,
        ...(install ? [] : ['npm install']),
        'npm run dev',
      ];
      print(['The project is ready. Next:', ...steps].join('\n  '));
    });
}

function writeProject(folder: string): void {
  if (fs.existsSync(folder)) {
    const isFree = fs.statSync(folder).isDirectory() && fs.readdirSync(folder).every(isGit);
    if (!isFree) throw new Error(`${folder} is in use. Name a new or an empty folder.`);
  }
  const tarball = packSelf();
  copyTemplate(folder);
  // npm leaves a file named .gitignore out of a package.
  fs.renameSync(join(folder, 'gitignore'), join(folder, '.gitignore'));
  fs.mkdirSync(join(folder, 'vendor'));
  fs.writeFileSync(join(folder, 'vendor/rowhouse.tgz'), tarball);

  const words = basename(resolve(folder))
    .toLowerCase()
    .match(/[a-z\d]+/g) ?? ['tasks'];
  const manifest = join(folder, 'package.json');
  const named = { ...readManifest(manifest), name: words.join('-') };
  fs.writeFileSync(manifest, `${JSON.stringify(named, null, 2)}\n`);
}

function isGit(name: string): boolean {
  return name === '.git';
}

function copyTemplate(to: string): void {
  const from = packagePath('examples/tasks');
  const filter = (path: string): boolean => !LEFTOVERS.includes(basename(path));
  fs.cpSync(from, to, { recursive: true, filter });
}

/** The running Rowhouse as a tarball, since it may have come from no registry. */
function packSelf(): Buffer {
  const stage = fs.mkdtempSync(join(tmpdir(), 'rowhouse-'));
  try {
    // From a copy without scripts: npm 10 runs `prepare` when it packs, whatever it is told.
    const manifest = { ...readManifest(packagePath('package.json')), scripts: undefined };
    fs.writeFileSync(join(stage, 'package.json'), JSON.stringify(manifest, null, 2));
    copyTemplate(join(stage, 'examples/tasks'));
    for (const part of ['dist', 'prisma', 'docs', 'README.md', 'LICENSE']) {
      if (!fs.existsSync(packagePath(part))) continue;
      fs.cpSync(packagePath(part), join(stage, part), { recursive: true });
    }
    const packed = npm(['pack'], stage) && fs.readdirSync(stage).find((f) => f.endsWith('.tgz'));
    if (!packed) throw new Error('`npm pack` failed. The new project needs npm on the path.');
    return fs.readFileSync(join(stage, packed));
  } finally {
    fs.rmSync(stage, { recursive: true, force: true });
  }
}

function npm(args: readonly string[], cwd: string): boolean {
  const { status } = spawnSync('npm', [...args, '--no-audit', '--loglevel=error'], {
    cwd,
    stdio: ['ignore', 'ignore', 'inherit'],
    shell: process.platform === 'win32',
  });
  return status === 0;
}
