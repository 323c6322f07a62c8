// Writes test/releases/<version>/recorded/ with a built release: this clone, or the one that is named.
// Usage: DATABASE_URL=<a superuser's, on the oldest supported PostgreSQL> node test/releases/record/main.js [CLONE]
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync } from 'node:fs';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { buildClientSchema, getIntrospectionQuery, printSchema } from 'graphql';
import pg from 'pg';
import { buildProject, node } from '../project.js';
import { run, send, shapeOf, whileServing } from '../steps.js';
import { commandsOf, migrationChecksumsOf } from '../surface.js';
import * as visit from './visit.js';

const releases = fileURLToPath(new URL('..', import.meta.url));
const root = resolve(process.argv[2] ?? join(releases, '../..'));
const read = (...path) => readFileSync(join(...path), 'utf8');
const { version, exports } = JSON.parse(read(root, 'package.json'));
const release = join(releases, version);
const recorded = join(release, 'recorded');
const serverUrl = process.env.DATABASE_URL;
assert(serverUrl, 'Set DATABASE_URL to a superuser on the oldest supported PostgreSQL.');
assert(!existsSync(recorded), `${recorded} exists. What a release has recorded must not change.`);

const cwd = mkdtempSync(join(tmpdir(), 'rowhouse-'));
const out = join(cwd, 'recorded');
const control = `rowhouse_record_${process.pid}`;
const urlOf = (name) => Object.assign(new URL(serverUrl), { pathname: name }).href;
const env = Object.fromEntries(
  Object.entries(visit.SETTINGS)
    .filter(([name]) => !/^(DATABASE_URL|ROWHOUSE_SERVER_EU|HOST|NODE_ENV)$/.test(name))
    .map(([name, [value]]) => [name, value]),
);
const place = {
  root,
  cwd,
  env: { ...env, DATABASE_URL: urlOf(control), ROWHOUSE_SERVER_EU: serverUrl },
};

startFromLastProgram();
checkNothingIsLeftOut();
await query(serverUrl, `CREATE DATABASE ${control} TEMPLATE template0 ENCODING 'UTF8'`);
try {
  await buildProject(root, release, cwd);
  mkdirSync(out);
  const { signedIn, cursors } = await fill();
  const token = (await node(['dist/src/leave.js', signedIn], place)).trim();
  await store();
  write('visit.json', await answerVisit(token, cursors));
  write('surface.json', {
    commands: await commandsOf(root),
    settings: visit.SETTINGS,
    migrations: migrationChecksumsOf(root),
  });
  write('loaders.ts', read(cwd, 'src/generated/database.ts'));
  await node(['dist/src/main.js'], { cwd, env: { DATABASE_URL: await emptied() } });
  cpSync(out, recorded, { recursive: true });
  console.log(`Recorded ${version} in ${recorded}.`);
} finally {
  await emptied();
  await query(serverUrl, `DROP DATABASE ${control} WITH (FORCE)`);
  rmSync(cwd, { recursive: true });
}

function startFromLastProgram() {
  if (existsSync(join(release, 'program'))) return;
  const last = readdirSync(releases)
    .filter((name) => /^\d/.test(name))
    .sort(new Intl.Collator('en', { numeric: true }).compare)
    .at(-1);
  cpSync(join(releases, last, 'program'), join(release, 'program'), { recursive: true });
}

function checkNothingIsLeftOut() {
  const sources = join(release, 'program/src');
  const words = new Set(readdirSync(sources).flatMap((file) => read(sources, file).match(/\w+/g)));
  const unused = Object.values(exports)
    .filter((file) => file.endsWith('.js'))
    .map((file) => read(root, file.replace(/js$/, 'd.ts')))
    .flatMap((types) => [
      ...types.matchAll(/^export (?:type )?{(.*?)}|^export declare \w+ (\w+)/gms),
    ])
    .flatMap(([, list, name]) => name ?? list.match(/\w+/g) ?? [])
    .filter((name) => !words.has(name));
  assert.deepEqual(unused, [], `Use these exports in ${sources}: ${unused.join(', ')}`);

  const table = /^## Settings$.*?^## /ms.exec(read(root, 'docs/reference.md'))[0];
  const unset = [...table.matchAll(/^\|[^|]*/gm)]
    .flatMap(([cell]) => cell.replace('<NAME>', 'EU').match(/[A-Z_]{4,}/g) ?? [])
    .filter((name) => !(name in visit.SETTINGS));
  assert.deepEqual(unset, [], `Add these settings to visit.js: ${unset.join(', ')}`);
}

/** As users would: through commands and requests. */
async function fill() {
  await run(place, { line: 'tenant create acme --name Acme' });
  for (const name of ['ada --admin --first-name Ada', 'cy']) {
    const line = `blog add-user ${name} --email ${name.split(' ')[0]}@example.com --tenant acme`;
    await run(place, { line, input: visit.PASSWORD });
  }
  return whileServing(place, async (url) => {
    const dataOf = async (step) => {
      const { body } = await send(url, step);
      assert.equal(body.errors, undefined);
      return body.data;
    };
    const signedIn = (await dataOf(visit.ask(visit.LOGIN, {}))).login.token;
    const ask = (query) => dataOf(visit.ask(query, { authorization: `Bearer ${signedIn}` }));
    for (const mutation of [
      String.raw`createPost(input: { title: "First", content: "Café 🚀\n\t'a' \\ \"b\"", status: PUBLISHED, tags: ["News", "Ünï"] }) { id }`,
      'createPost(input: { title: "Second", content: "Two", status: PUBLISHED }) { id }',
      'createPost(input: { title: "Draft", content: "Soon" }) { id }',
      'createPost(input: { title: "Gone", content: "" }) { id }',
      'updatePost(id: 2, input: { content: "Two, again" }) { id }',
      'deletePost(id: 4)',
      'setValidationRule(input: { field: "Post.title", maxLength: 30 }) { field }',
    ]) {
      await ask(`mutation { ${mutation} }`);
    }
    const limits = 'domains: ["blog.example.com"], requestsPerSecond: 5000, monthlyQuota: 100000';
    await dataOf(
      visit.askAdmin(`mutation { updateTenant(slug: "acme", input: { ${limits} }) { id } }`),
    );
    await dataOf(visit.askAdmin('mutation { deleteTenant(slug: "sample", confirm: "sample") }'));
    await dataOf(visit.askAdmin('mutation { deleteTenant(slug: "globex", confirm: "globex") }'));

    for (const [name, asker] of [
      ['blog', visit.ask],
      ['admin', visit.askAdmin],
    ]) {
      const schema = await dataOf(asker(getIntrospectionQuery({ descriptions: false })));
      write(`${name}.graphql`, `${printSchema(buildClientSchema(schema))}\n`);
    }
    const cursors = {};
    for (const list of visit.LISTS) {
      cursors[list] = (await ask(`{ ${list}(first: 1) { pageInfo { endCursor } } }`))[
        list
      ].pageInfo.endCursor;
    }
    return { signedIn, cursors };
  });
}

/** The archive, and each database as SQL that needs no `psql`. */
async function store() {
  await run(place, { line: 'tenant export acme recorded/acme.rowhouse' });
  const databases = await query(urlOf(control), 'SELECT name FROM service_database');
  for (const name of [control, ...databases.map((row) => row.name)]) {
    const options = ['--rows-per-insert=100', '--no-owner', '--no-privileges', urlOf(name)];
    const dump = execFileSync('pg_dump', options, { encoding: 'utf8' })
      .replace(/^\\(un)?restrict .*\n|^--\n-- .*\n--\n|^-- Dumped .*\n/gm, '')
      .replace(/;\n{3,}/g, ';\n\n');
    write(`${name === control ? 'control' : name}.sql`, `${dump.trim()}\n`);
  }
}

async function answerVisit(token, cursors) {
  const answer = async (steps, take) => {
    const answered = [];
    for (const step of steps) {
      const result = await take(step);
      const refused = result.status >= 400 || result.body?.errors;
      assert(step.varies || !refused, JSON.stringify({ step, result }));
      answered.push({ ...step, answer: step.varies ? shapeOf(result) : result });
    }
    return answered;
  };
  const command = (step) => run(place, step);
  const [{ day }] = await query(urlOf(control), 'SELECT min(day)::text AS day FROM usage');
  const readings = await answer(visit.readings(day), command);
  const served = await whileServing(place, async (url) => {
    const pending = () => query(urlOf(control), 'SELECT FROM pgboss.job');
    for (let tries = 0; (await pending()).length > 0; await sleep(100)) assert(tries++ < 600);
    const contents = await answer(visit.contents(cursors), (step) => send(url, step));
    return {
      contents,
      requests: await answer(visit.requests(token, cwd), (step) => send(url, step)),
    };
  });
  const changes = [];
  for (const group of visit.changes) changes.push(await answer(group, command));
  return { env, readings, ...served, changes };
}

/** Drops the tenants' databases, and starts the control database afresh. */
async function emptied() {
  const [{ used }] = await query(urlOf(control), `SELECT to_regclass('service_database') AS used`);
  const made = used ? await query(urlOf(control), 'SELECT name FROM service_database') : [];
  for (const name of [...made.map((row) => row.name), control]) {
    await query(serverUrl, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
  }
  await query(serverUrl, `CREATE DATABASE ${control} TEMPLATE template0 ENCODING 'UTF8'`);
  return urlOf(control);
}

async function query(connectionString, text) {
  const client = new pg.Client({ connectionString });
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

function write(file, content) {
  const text = typeof content === 'string' ? content : `${JSON.stringify(content, null, 1)}\n`;
  writeFileSync(join(out, file), text);
}
