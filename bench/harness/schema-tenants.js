import { parseLocation } from '../../dist/database/space.js';
import { copyDatabase } from './rowhouse.js';

const TABLES = ['User', 'Tag', 'Post', 'PostTag'];

/**
 * At least `count` blogs in schemas, `t1` and up, each with the rows of the template. Rowhouse fills
 * one common database itself. The others are copies of that, because copying is much quicker.
 */
export async function addSchemaTenants(lab, rowhouse, count) {
  const server = await rowhouse.serve();
  const places = () =>
    lab.sql('blog', `SELECT name, database, number FROM place ORDER BY database, number`);
  const databases = async () => (await lab.sql('blog', 'SELECT FROM common_database')).length;
  let made = 0;
  while (made < count && (await databases()) < 2) {
    await rowhouse.createTenant(server, `t${++made}`, 'SCHEMA');
  }
  if ((await databases()) > 1) await rowhouse.deleteTenant(server, `t${made--}`);
  await server.stop();

  const full = await places();
  const [{ database }] = full;
  await fill(lab, rowhouse.template, database, full);
  for (let copy = 1; made < count; copy++, made += full.length) {
    const name = `rh_common_blog_copy${copy}`;
    await copyDatabase(lab, database, [name]);
    await lab.sql('blog', {
      text: `WITH wanted AS (
          SELECT gen_random_uuid() AS id, 't' || $3::int + number AS slug, number,
            replace(name, database, $2) AS name FROM place WHERE database = $1
        ), common AS (
          INSERT INTO common_database (name, server, service, ready) VALUES ($2, 'default', 'blog', true)
        ), tenants AS (
          INSERT INTO tenant (id, slug, name, server, placement)
          SELECT id, slug, slug, 'default', 'SCHEMA' FROM wanted
        ), holders AS (
          INSERT INTO service_database (name, server, service, slug, tenant_id, state)
          SELECT name, 'default', 'blog', slug, id, 'LIVE' FROM wanted
        )
        INSERT INTO place (database, number, name, server) SELECT $2, number, name, 'default' FROM wanted`,
      values: [database, name, made],
    });
  }
  // The one that was begun for the tenant that did not fit.
  await lab.sql(
    'blog',
    'DELETE FROM common_database WHERE name NOT IN (SELECT database FROM place)',
  );
}

async function fill(lab, template, database, places) {
  const statements = ['SET session_replication_role = replica'];
  for (const table of TABLES) {
    const [{ rows }] = await lab.sql(
      template,
      `SELECT json_agg(t)::text AS rows FROM "${table}" t`,
    );
    for (const { name } of places) {
      const own = `${parseLocation(name).space.schema}."${table}"`;
      const text = `INSERT INTO ${own} SELECT * FROM json_populate_recordset(NULL::${own}, $1)`;
      statements.push({ text, values: [rows] });
    }
  }
  await lab.sql(database, ...statements, 'VACUUM (FREEZE, ANALYZE)');
}
