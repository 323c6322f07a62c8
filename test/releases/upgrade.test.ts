import { randomBytes } from 'node:crypto';
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/paths.js';
import { createScratchDatabase } from '../../src/testing/scratch-database.js';
import { tempFolder } from '../support/cli.js';
import { eventually, sql } from '../support/server.js';
import { buildProject, node } from './project.js';
import { RELEASES } from './releases.js';
import { run, send, shapeOf, whileServing } from './steps.js';

const root = packagePath('');
const SLOW_MS = 300_000;

/** Loads a release's databases. Their names get new endings, since the server may be shared. */
async function load(url, { folder, recorded }) {
  const ending = randomBytes(4).toString('hex');
  const rename = (text) => text.replace(/\b(rh_\w+_[\da-f]{8})[\da-f]{8}\b/g, `$1${ending}`);
  await sql(url, undefined, rename(recorded('control.sql')));
  for (const file of readdirSync(join(folder, 'recorded')).filter((own) => /^rh_/.test(own))) {
    const name = rename(file.replace('.sql', ''));
    await sql(url, undefined, `CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'UTF8'`);
    await sql(url, undefined, `ALTER DATABASE ${name} SET search_path = public`);
    await sql(url, name, recorded(file));
  }
  return JSON.parse(rename(recorded('visit.json')));
}

/** Today's answer may have more keys than the release's, and no other difference. */
function expectSame({ answer, ...step }, result) {
  expect({ step, answer: step.varies ? shapeOf(result) : result }).toMatchObject({ step, answer });
}

describe.each(RELEASES)('a project of $version', (release) => {
  const cwd = tempFolder();
  const scratches = [];
  const scratchUrl = async () => {
    const scratch = await createScratchDatabase();
    scratches.push(scratch);
    return scratch.url;
  };
  beforeAll(() => buildProject(root, release.folder, cwd), SLOW_MS);
  afterAll(() => Promise.all(scratches.map((scratch) => scratch.drop())), SLOW_MS);

  test(
    'type-checks and runs, with the loaders that it has kept',
    async () => {
      const env = { DATABASE_URL: await scratchUrl() };
      expect(await node(['--test-reporter=tap', 'dist/kept/main.js'], { cwd, env })).toMatch(
        /^# pass [1-9]\d*\n# fail 0$/m,
      );
    },
    SLOW_MS,
  );

  test(
    'finds its data whole after `rowhouse migrate`, and gets the same answers',
    async () => {
      const url = await scratchUrl();
      const { env, readings, contents, requests, changes } = await load(url, release);
      const place = { root, cwd, env: { ...env, DATABASE_URL: url, ROWHOUSE_SERVER_EU: url } };
      const runAll = (steps) =>
        Promise.all(steps.map(async (step) => expectSame(step, await run(place, step))));

      await run(place, { line: 'migrate --concurrency 2' });
      await Promise.all([run(place, { line: 'migrate status' }), runAll(readings)]);
      cpSync(join(release.folder, 'recorded/acme.rowhouse'), join(cwd, 'acme.rowhouse'));
      await run(place, { line: 'tenant restore copy acme.rowhouse' });

      await whileServing(place, async (server) => {
        await eventually(
          async () => expect(await sql(url, undefined, 'SELECT name FROM pgboss.job')).toEqual([]),
          60_000,
        );
        for (const tenant of ['acme', 'copy']) {
          for (const step of contents) {
            const asked = { ...step, headers: { ...step.headers, 'x-tenant': tenant } };
            expectSame(asked, await send(server, asked));
          }
        }
        // The release found "Café" only with its accent.
        for (const tenant of ['acme', 'copy']) {
          const step = contents.find(({ body }) => body?.query?.includes('search: "café"'));
          const body = { query: step.body.query.replace('café', 'CAFE') };
          const asked = { ...step, body, headers: { ...step.headers, 'x-tenant': tenant } };
          expectSame(asked, await send(server, asked));
        }
        for (const step of requests) expectSame(step, await send(server, step));
      });
      for (const group of changes) await runAll(group);
    },
    SLOW_MS,
  );
});
