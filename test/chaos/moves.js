import { setTimeout as sleep } from 'node:timers/promises';
import { until } from './patience.js';

/** After the move is announced. A small tenant's takes about this long, so kills meet every step. */
const DELAYS_MS = [1200, 0, 1500, 600, 900, 1800, 300];
const TRACES = `SELECT FROM pg_class WHERE relname ~ '^move_(note|unchecked)'`;
let moves = 0;

/**
 * Kills a move: to the other server, or every other time to the other placement. Then it runs again,
 * or every third time is abandoned.
 */
export async function killMove(stage, load) {
  const number = moves++;
  const tenants = await stage.sql('postgres', 'SELECT * FROM tenant ORDER BY slug');
  const home = tenants[number % tenants.length];
  const { slug } = home;
  const away =
    number % 2 === 0
      ? { ...home, server: home.server === 'default' ? 'other' : 'default' }
      : { ...home, placement: home.placement === 'SCHEMA' ? 'DATABASE' : 'SCHEMA' };
  const moveTo = ({ server, placement }) => [
    'tenant',
    'move',
    slug,
    server,
    '--placement',
    placement,
  ];
  const read = async () =>
    (await stage.sql('postgres', `SELECT * FROM tenant WHERE slug = '${slug}'`))[0];

  const first = stage.command(moveTo(away));
  let ended = false;
  const outcome = Promise.allSettled([first]).then(() => (ended = true));
  await until('a move to begin', async () => ended || (await read()).moving_to);
  await sleep(DELAYS_MS[number % DELAYS_MS.length]);
  stage.unfinishedMove = slug;
  first.child.kill('SIGKILL');
  await outcome;

  const wanted = number % 3 === 2 ? home : away;
  await stage.insist(moveTo(wanted));
  stage.unfinishedMove = undefined;

  const tenant = await read();
  if (
    tenant.server !== wanted.server ||
    tenant.placement !== wanted.placement ||
    tenant.moving_to
  ) {
    load.record.violation('A move did not end where it was to', slug);
  }
  const places = `SELECT DISTINCT split_part(name, '/', 1) AS name FROM service_database WHERE slug = '${slug}'`;
  for (const { name } of await stage.sql('postgres', places)) {
    if ((await stage.sql(name, TRACES)).length > 0)
      load.record.violation('A move left notes', name);
  }
}
