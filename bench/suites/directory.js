import { figure, printTable, printTarget } from '../harness/report.js';
import { elapsedMs, medianMs, medianOf } from '../harness/rounds.js';
import { Rowhouse } from '../harness/rowhouse.js';

const FEW = 100;
const SAMPLES = 21;
const PAGE = '{ tenants(first: 20) { totalCount nodes { slug } } }';

/** The tenants are rows in the control database, each with a domain. Their databases do not exist. */
export async function directory(lab, { tenants = 100_000 }) {
  if (tenants <= FEW) throw new Error(`This suite needs more than ${FEW} tenants.`);
  const rowhouse = await Rowhouse.install(lab);
  await lab.prepare(() => addRows(lab, 2, FEW));
  const few = await measure(lab, rowhouse, FEW);
  await lab.prepare(() => addRows(lab, FEW + 1, tenants));
  const many = await measure(lab, rowhouse, tenants);

  printTable([
    ['', ...[FEW, tenants].map((count) => `${figure(count)} tenants`)],
    ...[
      ['Start a server, until it is ready, ms', 'start'],
      ['Its heap and external memory, MB', 'megabytes'],
      ['See a change that another process made, ms', 'change'],
      ['A poll that finds no change, ms', 'poll'],
      ['A page of `tenants`, ms', 'page'],
      ['Create a tenant through the admin service, ms', 'create'],
      ['`tenant status`, with its start, ms', 'command'],
    ].map(([label, key]) => [label, figure(few[key], 1), figure(many[key], 1)]),
  ]);
  const ratio = many.change / few.change;
  printTarget(`A change: ${figure(ratio, 1)} × the time with ${FEW}`, 'at most 2 ×', ratio <= 2);
}

function addRows(lab, from, to) {
  const rows = `WITH tenants AS (
      INSERT INTO tenant (id, slug, name, server)
      SELECT gen_random_uuid(), 't' || n, 'Tenant ' || n, 'default' FROM generate_series(${from}, ${to}) n
      RETURNING id, slug
    ), domains AS (INSERT INTO tenant_domain SELECT slug || '.example.com', id FROM tenants)
    INSERT INTO service_database (name, server, service, slug, tenant_id, state)
    SELECT concat('rh_', slug, '_blog_', left(md5(slug), 16)), 'default', 'blog', slug, id, 'LIVE' FROM tenants`;
  return lab.sql('blog', rows, 'VACUUM ANALYZE');
}

async function measure(lab, rowhouse, count) {
  let server;
  const admin = (query) =>
    server.ask({ path: '/admin/graphql', tenant: 't2', token: rowhouse.adminToken, query });
  const nameOfOne = async () => (await admin('{ tenant(slug: "t2") { name } }')).tenant.name;

  const start = await elapsedMs(async () => {
    server = await rowhouse.serve();
    const { totalCount } = (await admin(PAGE)).tenants;
    if (totalCount < count) throw new Error(`The server has ${totalCount} of ${count} tenants.`);
  });
  const megabytes = (await server.probe('memory')).held / 1e6;
  const change = await medianOf(SAMPLES, async (n) => {
    const name = `Name ${count} ${n}`;
    await lab.sql('blog', `UPDATE tenant SET name = '${name}' WHERE slug = 't2'`);
    return elapsedMs(async () => {
      if ((await nameOfOne()) !== name) throw new Error('The server has missed a change.');
    });
  });
  const poll = await medianMs(SAMPLES, nameOfOne);
  const page = await medianMs(SAMPLES, () => admin(PAGE));
  const create = await medianMs(5, (n) => rowhouse.createTenant(server, `made${count}-${n}`));
  await server.stop();
  const command = await medianMs(3, () => rowhouse.run('tenant', 'status', 't2', 'active'));
  return { start, megabytes, change, poll, page, create, command };
}
