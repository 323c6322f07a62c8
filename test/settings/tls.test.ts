import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { explain } from '../../src/database/faults.js';
import { Servers } from '../../src/database/servers.js';
import { readConfig } from '../../src/settings/config.js';
import { prismaUrl } from '../../src/settings/database-url.js';
import { startScratchServer } from '../../src/testing/scratch-database.js';
import { rowhouse, tempFolder } from '../support/cli.js';
import { eventually, sql } from '../support/server.js';

const folder = tempFolder();
const openssl = (args) => execFileSync('openssl', args.split(' '), { cwd: folder, stdio: 'pipe' });
let postgres;

beforeAll(async () => {
  const make = (name, subject, more = '') =>
    openssl(
      `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -keyout ${name}.key -out ${name}.crt -subj /CN=${subject}${more}`,
    );
  make('ca', 'ca');
  make('other', 'other');
  make('server', 'server', ' -CA ca.crt -CAkey ca.key -addext subjectAltName=IP:127.0.0.1');
  make('client', 'client', ' -CA ca.crt -CAkey ca.key');
  openssl('pkey -in client.key -aes128 -passout pass:hunter2 -out locked.key');
  openssl('pkcs12 -export -in client.crt -inkey client.key -passout pass:hunter2 -out client.p12');

  postgres = await startScratchServer();
  const run = (text) => sql(postgres.url, null, text);
  const { uid, gid } = statSync((await run('SHOW data_directory'))[0].data_directory);
  const files = { ssl_cert_file: 'server.crt', ssl_key_file: 'server.key', ssl_ca_file: 'ca.crt' };
  for (const [setting, name] of Object.entries(files)) {
    chownSync(join(folder, name), uid, gid);
    chmodSync(join(folder, name), 0o600);
    await run(`ALTER SYSTEM SET ${setting} = '${join(folder, name)}'`);
  }
  await run('ALTER SYSTEM SET ssl = on');
  await run('SELECT pg_reload_conf()');
  await eventually(async () => expect(await run('SHOW ssl')).toEqual([{ ssl: 'on' }]));
});
afterAll(() => postgres.drop());

/** `@name` is a file of the folder. The certificate is not for `localhost`. */
const urlWith = (query) => `${postgres.url}?${query.replaceAll('@', `${folder}/`)}`;

/** How PostgreSQL sees the connection to the control database, and to a further server. */
async function seen(query, env = {}) {
  const url = urlWith(query);
  const config = readConfig({ DATABASE_URL: url, ROWHOUSE_SERVER_EU: url, ...env });
  const servers = new Servers(config.databaseUrl, config.servers, 4);
  const text = `SELECT concat_ws(' ', coalesce(version, 'plain'), client_dn) AS seen
    FROM pg_stat_ssl WHERE pid = pg_backend_pid()`;
  const ask = ({ pool, database }) =>
    pool.query(database, text).then(({ rows }) => rows[0].seen, explain);
  try {
    const [control, further] = await Promise.all([servers.control, servers.target('eu')].map(ask));
    expect(further).toBe(control);
    return control;
  } finally {
    await servers.close();
  }
}

const TLS = /^TLSv1\.3$/;
const CLIENT = /^TLSv1\.3 \/CN=client$/;
const UNTRUSTED = /self-signed certificate|unable to verify/;

test.each([
  ['', /^plain$/],
  ['ssl=false', /^plain$/],
  ['sslmode=disable', /^plain$/],
  ['ssl=no-verify', TLS],
  ['sslmode=no-verify', TLS],
  ['ssl=true', UNTRUSTED],
  ['requiressl=1', UNTRUSTED],
  ['sslmode=prefer', UNTRUSTED],
  ['sslmode=require', UNTRUSTED],
  ['sslrootcert=system', UNTRUSTED],
  ['sslrootcert=@ca.crt', TLS],
  ['sslmode=verify-full&sslrootcert=@other.crt', UNTRUSTED],
  ['sslmode=verify-full&sslrootcert=@ca.crt&host=localhost', /does not match/],
  ['uselibpqcompat=true&sslmode=verify-ca&sslrootcert=@ca.crt&host=localhost', TLS],
  ['uselibpqcompat=true&sslmode=require', TLS],
  ['uselibpqcompat=true&sslmode=require&sslrootcert=@other.crt', UNTRUSTED],
  ['sslmode=require&channel_binding=require&sslrootcert=@ca.crt', TLS],
  ['ssl=no-verify&ssl_max_protocol_version=TLSv1.2', /^TLSv1\.2$/],
  ['ssl=no-verify&sslcert=@client.crt&sslkey=@client.key', CLIENT],
  ['sslrootcert=@ca.crt&sslcert=@client.crt&sslkey=@locked.key&sslpassword=hunter2', CLIENT],
  ['sslaccept=accept_invalid_certs', TLS],
  ['sslaccept=strict', UNTRUSTED],
  ['sslaccept=strict&sslcert=@ca.crt&sslidentity=@client.p12&sslpassword=hunter2', CLIENT],
])('connects as ?%s says', async (query, expected) => {
  expect(await seen(query)).toMatch(expected);
});

test('sslnegotiation=direct connects to 17 and later, and fails on a server that lacks it', async () => {
  const [{ server_version: version }] = await sql(postgres.url, null, 'SHOW server_version');
  expect(await seen('ssl=no-verify&sslnegotiation=direct')).toMatch(
    parseInt(version, 10) >= 17 ? TLS : /disconnected before secure TLS connection/,
  );
});

test.each([
  ['', { PGSSLMODE: 'no-verify' }, TLS],
  ['', { PGREQUIRESSL: '1' }, UNTRUSTED],
  ['', { PGSSLMODE: 'verify-full', PGSSLROOTCERT: join(folder, 'ca.crt') }, TLS],
  ['sslmode=require', { PGSSLROOTCERT: join(folder, 'ca.crt') }, TLS],
  ['ssl=no-verify', { PGSSLMODE: 'disable' }, TLS],
])("takes what ?%s leaves open from libpq's %j", async (query, env, expected) => {
  expect(await seen(query, env)).toMatch(expected);
});

test.each([
  ['ssl=hunter2', 'value of ssl that'],
  ['sslmode=required', 'value of sslmode that'],
  ['sslMode=require', 'has sslMode, which is not supported'],
  ['gssencmode=require', 'value of gssencmode'],
  ['ssl=true&sslmode=disable', 'turns TLS off, and asks for it with ssl'],
  ['sslmode=no-verify&sslrootcert=system', 'needs sslmode=verify-full'],
  ['ssl=no-verify&channel_binding=require', 'needs sslmode=verify-full'],
  ['sslrootcert=@missing.crt', 'sslrootcert that cannot be read (ENOENT)'],
  ['sslrootcert=@ca.key', 'sslrootcert that holds no certificate'],
  ['sslcert=@ca.crt', 'sslcert without sslkey'],
  ['sslcert=@client.crt&sslkey=@locked.key&sslpassword=hunter23', 'sslpassword, which TLS cannot'],
  ['application_name=a#&sslmode=require', 'percent-encoded'],
])('refuses ?%s at the start', (query, message) => {
  for (const name of ['DATABASE_URL', 'ROWHOUSE_SERVER_EU']) {
    const read = () => readConfig({ [name]: urlWith(query) });
    expect(read).toThrow(`  ${name} `);
    expect(read).toThrow(message);
    expect(read).not.toThrow('hunter2');
  }
});

test('a command heeds PGSSLMODE in .env', async () => {
  const cwd = tempFolder();
  writeFileSync(join(cwd, '.env'), `DATABASE_URL=${postgres.url}\nPGSSLMODE=verify-full\n`);
  expect((await rowhouse(['tenant', 'list'], { cwd })).stderr).toMatch(UNTRUSTED);
});

test("says the same in the words of Prisma's schema engine", () => {
  expect(prismaUrl('postgresql://h/d?a=b&sslmode=verify-full&sslrootcert=/ca.crt')).toBe(
    'postgresql://h/d?a=b&sslmode=require&sslaccept=strict&sslcert=%2Fca.crt',
  );
});
