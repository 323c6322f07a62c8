import { randomBytes } from 'node:crypto';
import { Connection } from '../../src/database/connection.js';
import { migrationOf } from '../../src/migrations/files.js';
import { migrationStatus } from '../../src/migrations/ledger.js';
import { migrate } from '../../src/migrations/migrate.js';
import { clientConfig } from '../../src/settings/database-url.js';
import { sql } from './server.js';

const direct = process.env.ROWHOUSE_TEST_DATABASE_URL;
export const asRoot = (text, database = null) => sql(direct, database, text);

/** A role with CREATEDB and no more, for the tests of one file. Its databases are dropped after. */
export function useRole() {
  const name = `plain_${randomBytes(6).toString('hex')}`;
  const urlOf = (pathname) =>
    Object.assign(new URL(direct), { username: name, password: name, pathname }).href;
  const opened = [];
  let count = 0;
  beforeAll(() => asRoot(`CREATE ROLE ${name} LOGIN CREATEDB PASSWORD '${name}'`));
  afterEach(() => Promise.all(opened.splice(0).map((connection) => connection.close())));
  afterAll(async () => {
    const made = `SELECT quote_ident(datname) AS datname FROM pg_database
      WHERE datdba = '${name}'::regrole OR starts_with(datname, '${name}')`;
    for (const { datname } of await asRoot(made)) {
      await asRoot(`ALTER DATABASE ${datname} IS_TEMPLATE false`);
      await asRoot(`DROP DATABASE ${datname} WITH (FORCE)`);
    }
    const own = `SELECT DISTINCT roleid::regrole AS role FROM pg_auth_members WHERE member = '${name}'::regrole`;
    for (const { role } of await asRoot(own))
      if (/^rh_/.test(role)) await asRoot(`DROP ROLE ${role}`);
    await asRoot(`DROP ROLE ${name}`);
  });

  async function database(options = `OWNER ${name}`) {
    const own = `${name}_${count++}`;
    await asRoot(`CREATE DATABASE ${own} TEMPLATE template0 ENCODING 'UTF8' ${options}`);
    const open = async () => {
      opened.push(await Connection.open(clientConfig(urlOf(own)), own));
      return opened.at(-1);
    };
    const using = async (use) => {
      const connection = await open();
      return use(connection).finally(() => connection.close());
    };
    return {
      name: own,
      url: urlOf(own),
      open,
      sql: (text) => sql(urlOf(own), null, text),
      migrate: (...files) => using((connection) => migrate(connection, tracksOf(...files))),
      status: (...files) => using((connection) => migrationStatus(connection, tracksOf(...files))),
    };
  }
  return { name, database };
}

/** The files are named m1, m2 and so on. */
export function tracksOf(...files) {
  const migrations = files.map((text, index) => migrationOf(`m${index + 1}`, text));
  return [{ schema: 'public', migrations }];
}
