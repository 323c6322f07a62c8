import { execFile } from 'node:child_process';
import { cpSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { NODE, rootPath } from '../harness/install.js';
import { writeProject } from '../harness/project.js';
import { figure, printTable, printTarget } from '../harness/report.js';
import { elapsedMs, medianMs } from '../harness/rounds.js';
import { Rowhouse, copyDatabase, slugsFrom } from '../harness/rowhouse.js';

const SAMPLES = 9;
const MIGRATION = 'ALTER TABLE "Post" ADD COLUMN summary text;\n';

export async function fleet(lab, { tenants = 200 }) {
  lab.needDisk(tenants * 0.01 + 1);
  const project = blogProject(lab);
  const rowhouse = await Rowhouse.install(lab, 'blog', project);
  const deploy = (database) => migrateDeploy(lab, project, database);

  const server = await rowhouse.serve();
  const created = await medianMs(SAMPLES, (n) => rowhouse.createTenant(server, `made${n}`));
  await server.stop();
  const byCommand = await medianMs(SAMPLES, (n) => rowhouse.run('tenant', 'create', `typed${n}`));
  const listed = await medianMs(SAMPLES, () => rowhouse.run('tenant', 'list'));
  const byPrisma = await medianMs(SAMPLES, async (n) => {
    await lab.sql('postgres', `CREATE DATABASE prisma${n}`);
    await deploy(`prisma${n}`);
  });

  const copies = slugsFrom(0, SAMPLES);
  await lab.prepare(async () => {
    await rowhouse.addTenants(slugsFrom(1, tenants - 2 * SAMPLES - 1));
    await copyDatabase(lab, rowhouse.template, copies);
  });
  blogProject(lab, { 'migrations/30000101000000_summary/migration.sql': MIGRATION });
  const migrated = await elapsedMs(async () => {
    const said = await rowhouse.run('migrate');
    if (!said.startsWith(`Migrated ${tenants} `)) throw new Error(said);
  });
  const inLoop = tenants * (await medianMs(SAMPLES, (n) => deploy(copies[n])));

  console.log(`Medians of ${SAMPLES}. Prisma's loop is ${tenants} times its median.`);
  printTable([
    ['ms', 'Rowhouse', 'prisma migrate deploy'],
    ['Create a tenant through the admin service', figure(created), figure(byPrisma)],
    ['The same by the command, with its start', figure(byCommand), figure(byPrisma)],
    ['tenant list, with its start', figure(listed), ''],
    [`One migration over ${tenants} tenants`, figure(migrated), figure(inLoop)],
  ]);
  printTarget(`Listing: ${figure(listed)} ms`, '500 ms', listed <= 500);
  const [creating, migrating] = [byPrisma / created, inLoop / migrated];
  printTarget(`Creating: ${figure(creating, 1)} × as fast`, '5 ×', creating >= 5);
  printTarget(`Migrating: ${figure(migrating, 1)} × as fast`, '20 ×', migrating >= 20);
}

/** The blog, with a copy of its migrations that can be added to. */
function blogProject(lab, files) {
  const project = writeProject(lab, 'fleet', 'services.js', {
    'services.js': `import { blog } from '${pathToFileURL(rootPath('dist/services/blog/service.js'))}';
      export default [{ ...blog, migrations: 'migrations' }];`,
    'prisma.config.js':
      "export default { schema: 'schema.prisma', datasource: { url: process.env.DATABASE_URL } };",
    ...files,
  });
  cpSync(rootPath('prisma/blog'), project, { recursive: true });
  return project;
}

async function migrateDeploy(lab, cwd, database) {
  const env = { ...process.env, DATABASE_URL: lab.url(database), CHECKPOINT_DISABLE: '1' };
  const args = [rootPath('node_modules/prisma/build/index.js'), 'migrate', 'deploy'];
  const { stdout } = await promisify(execFile)(NODE, args, { cwd, env });
  if (!stdout.includes('successfully applied')) throw new Error(stdout);
}
