import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cloneTenant } from '../../../src/tenants/transfer/clone.js';
import { exportTenant } from '../../../src/tenants/transfer/export.js';
import { moveTenant } from '../../../src/tenants/transfer/move.js';
import { tempFolder } from '../../support/cli.js';
import { newSlug, restore } from '../../support/fleet.js';
import { postgresProgram } from '../../support/postgres-programs.js';

const pgDump = await postgresProgram('pg_dump');
export const testWithDump = pgDump ? test : test.skip;
export const newFile = () => join(tempFolder(), 'tenant.rowhouse');

/** Schema and data, as a superuser sees them. Each dump has a random key for `psql`. */
export async function dumpOf({ fleet }, slug) {
  const [pathname] = Object.values((await fleet.directory.current(slug)).databases);
  const url = Object.assign(new URL(process.env.ROWHOUSE_TEST_DATABASE_URL), { pathname });
  const { stdout } = await promisify(execFile)(pgDump, [url.href], { maxBuffer: 2 ** 26 });
  return stdout.replace(/^\\(un)?restrict .*/gm, '');
}

/** Each copies a tenant with nothing to warn of, and gives the copy's slug. */
export const WAYS = {
  async restore(server, slug) {
    const [file, strays] = [newFile(), []];
    expect((await exportTenant(server.fleet, slug, file)).warnings).toEqual([]);
    const copy = await restore(server, newSlug(), file, (name) => strays.push(name));
    expect(strays).toEqual([]);
    return copy.slug;
  },
  clone: async ({ fleet }, slug) =>
    (await cloneTenant(fleet, slug, { slug: newSlug() })).tenant.slug,
  move: async ({ fleet }, slug) => (await moveTenant(fleet, slug, 'other')).tenant.slug,
};
