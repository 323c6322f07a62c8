import { figure, printMethod, printRatio, printSummaries } from '../harness/report.js';
import { printTable, printTarget } from '../harness/report.js';
import { elapsedMs, inRounds, median, medianMs, pairedRatio } from '../harness/rounds.js';
import { Rowhouse, slugsFrom } from '../harness/rowhouse.js';
import { addSchemaTenants } from '../harness/schema-tenants.js';
import { seedBlog } from '../harness/seed.js';
import { skewed } from '../harness/skew.js';
import { WORKS } from '../harness/works.js';

const SAMPLES = 9;
const MB = 1e6;

export async function schemas(lab, { tenants: count = 10_000, rounds = 9, seconds = 4 }) {
  lab.needDisk(count * 0.0012 + 1);
  const rowhouse = await Rowhouse.install(lab);
  const first = await creating(lab, rowhouse);
  await lab.prepare(async () => {
    await seedBlog(lab, rowhouse.template, { posts: 100 });
    await rowhouse.addTenants(['own']);
    await addSchemaTenants(lab, rowhouse, count);
  });
  await serving(lab, rowhouse, count, { rounds, seconds, connections: 16 });
  const last = await creatingLast(rowhouse);

  console.log(`\nA new tenant, through the admin service. Medians of ${SAMPLES}.`);
  printTable([
    ['', 'ms', 'MB on disk'],
    ['In a database', figure(first.database), figure(first.databaseBytes / MB, 2)],
    ['In a schema, among the first', figure(first.schema), figure(first.schemaBytes / MB, 2)],
    [`In a schema, beside ${figure(count)}`, figure(last), '-'],
  ]);
  const [gain, growth] = [first.database / first.schema, last / first.schema];
  printTarget(`${figure(gain, 1)} × as fast as a database`, '3 ×', gain >= 3);
  printTarget(`The last take ${figure(growth, 2)} × the first`, '1.5 ×', growth <= 1.5);
  printTarget(`${figure(first.schemaBytes / MB, 2)} MB`, '1 MB', first.schemaBytes <= MB);
}

async function serving(lab, rowhouse, count, shape) {
  const server = await rowhouse.serve();
  const { query } = WORKS.feed;
  const slugs = slugsFrom(1, count);
  const waiting = [...slugs];
  const askAll = async () => {
    while (waiting.length > 0) await server.ask({ tenant: waiting.pop(), query });
  };
  await Promise.all([askAll(), askAll(), askAll(), askAll()]);

  // In the order of their creation, the busy tenants share a few databases.
  const scattered = slugs.map((_, index) => slugs[(index * 7919) % count]);
  const groups = [
    ['1 in a database', ['own']],
    ['1 in a schema', slugs.slice(0, 1)],
    ...(count > 1000 ? [['1,000', slugs.slice(0, 1000), 0.75]] : []),
    [figure(count), slugs, count > 1000 ? 0.5 : 0.75],
    [`${figure(count)}, the busy ones scattered`, scattered],
  ];
  const entries = groups.map(([, group]) => {
    const pick = skewed(group);
    return { server, next: () => ({ tenant: pick(), query }) };
  });
  printMethod(shape);
  let peak = 0;
  const watcher = setInterval(() => (peak = Math.max(peak, lab.postgresMemory())), 1000);
  // An error ends the suite.
  const summaries = await inRounds(lab, entries, shape).finally(() => clearInterval(watcher));
  await server.stop();

  printSummaries(
    'The feed. The nth tenant gets a nth of the requests of the first.',
    groups.map(([name], index) => [name, summaries[index]]),
  );
  for (const [index, [name, , target]] of groups.entries()) {
    const share = pairedRatio(summaries[index], summaries[0]);
    if (index > 0) printRatio(`one in a database, for ${name}`, share, target);
  }
  printTarget(`No error, and at most ${figure(peak / 1e9, 2)} GB in backends`, '4 GB', peak < 4e9);
}

async function creating(lab, rowhouse) {
  const server = await rowhouse.serve();
  const bytesOf = async (pattern) => {
    const text = `SELECT sum(pg_database_size(oid))::float8 AS bytes FROM pg_database WHERE datname ~ '${pattern}'`;
    return (await lab.sql('postgres', text))[0].bytes;
  };
  // The first also tries the migrations out, and makes the common database.
  await rowhouse.createTenant(server, 'trial', 'SCHEMA');
  const before = await bytesOf('^rh_common_');
  const [database, schema] = [[], []];
  for (let n = 0; n < SAMPLES; n++) {
    database.push(await elapsedMs(() => rowhouse.createTenant(server, `large${n}`, 'DATABASE')));
    schema.push(await elapsedMs(() => rowhouse.createTenant(server, `small${n}`, 'SCHEMA')));
  }
  const schemaBytes = ((await bytesOf('^rh_common_')) - before) / SAMPLES;
  const databaseBytes = (await bytesOf('^rh_large')) / SAMPLES;
  for (let n = 0; n < SAMPLES; n++) await rowhouse.deleteTenant(server, `small${n}`);
  await rowhouse.deleteTenant(server, 'trial');
  await server.stop();
  return { database: median(database), schema: median(schema), databaseBytes, schemaBytes };
}

/** Into places that are freed in a full database. */
async function creatingLast(rowhouse) {
  const server = await rowhouse.serve();
  for (const slug of slugsFrom(1, SAMPLES)) await rowhouse.deleteTenant(server, slug);
  const ms = await medianMs(SAMPLES, (n) => rowhouse.createTenant(server, `last${n}`, 'SCHEMA'));
  await server.stop();
  return ms;
}
