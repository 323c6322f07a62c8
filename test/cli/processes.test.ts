import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { rowhouse, serve } from '../support/cli.js';
import { eventually, useServer } from '../support/server.js';

const first = useServer();
const COUNT = '{ posts { totalCount } }';

/** On a connection of its own, so that the processes take turns. */
const fetchAnew = (url, headers) =>
  new Promise((resolve, reject) => {
    get(url, { agent: false, headers }, (reply) => resolve(text(reply))).on('error', reject);
  });

const logOf = ({ output }) => output.stdout.split('\n').slice(0, -1).map(JSON.parse);
const listening = (server) => logOf(server).filter(({ msg }) => msg === 'Listening');

async function sumsByProcess({ url }, metric) {
  const authorization = `Bearer ${first.installation.adminToken}`;
  const all = await fetchAnew(`${url}/metrics`, { authorization });
  const series = new RegExp(`^${metric}{.*process="(\\d)".*} (\\d+)$`, 'gm');
  const sums = {};
  for (const [, number, value] of all.matchAll(series)) sums[number] = (sums[number] ?? 0) + +value;
  return sums;
}

test('serves in two processes within one budget, replaces one, and drains both', async () => {
  const tenant = await first.createTenant();
  const headers = { 'x-tenant': tenant.slug, 'apollo-require-preflight': '1' };
  const server = await serve(['--processes', '2'], {
    env: {
      ...first.env,
      NODE_ENV: 'production',
      ROWHOUSE_LOG_LEVEL: 'info',
      ROWHOUSE_MAX_CONNECTIONS: '8',
    },
  });
  const ask = async () =>
    JSON.parse(await fetchAnew(`${server.url}/graphql?query=${encodeURI(COUNT)}`, headers));
  const answer = { data: { posts: { totalCount: 0 } } };
  await eventually(() => expect(listening(server)).toHaveLength(2), 30_000);

  for (let sent = 0; sent < 6; sent++) expect(await ask()).toEqual(answer);
  expect(await sumsByProcess(server, 'rowhouse_operations_total')).toEqual({ 1: 3, 2: 3 });

  // Of two connections one goes to the stopped process, and must end with it.
  process.kill(listening(server)[0].pid, 'SIGSTOP');
  const pair = [ask(), ask()];
  const outcomes = Promise.allSettled(pair);
  await Promise.any(pair);
  // The parent takes connections in their order, so now it has handed both over.
  await ask();
  process.kill(listening(server)[0].pid, 'SIGKILL');
  expect((await outcomes).map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
  await eventually(() => expect(listening(server)).toHaveLength(3), 30_000);
  expect(logOf(server).filter(({ level }) => level >= 40)).toMatchObject([
    { process: 1, msg: 'A process has ended by SIGKILL, and is replaced.' },
  ]);

  const blocker = await tenant.connect();
  await blocker.query('BEGIN; LOCK TABLE "Post"');
  const replies = Array.from({ length: 8 }, ask);
  // Of 4 connections each, 2 are for the control database, and a tenant gets half of the rest.
  await eventually(async () => {
    const waiting = Object.values(await sumsByProcess(server, 'rowhouse_connections_waiting'));
    expect(waiting).toHaveLength(2);
    expect(waiting[0] + waiting[1]).toBe(6);
  });

  // Each of these is answered or refused, also one that comes as the processes stop listening.
  const knocks = Array.from({ length: 16 }, async () => {
    for (;;) await fetchAnew(`${server.url}/healthz`);
  });
  await fetchAnew(`${server.url}/healthz`);
  const exited = server.stop('SIGTERM');
  await Promise.allSettled(knocks);
  await blocker.end();
  expect(await Promise.all(replies)).toEqual(Array(8).fill(answer));
  expect(await exited).toMatchObject({ status: 0, stderr: '' });
  for (const { pid } of listening(server)) expect(() => process.kill(pid, 0)).toThrow('ESRCH');
});

test('fails if a process cannot start', async () => {
  const env = { ...first.env, PORT: new URL(first.url).port };
  const { status, stderr } = await rowhouse(['serve', '--processes', '2'], { env });
  expect(stderr).toMatch(/in use.*\nA process could not start, so all have stopped\.\n$/s);
  expect(status).toBe(1);
});

test('refuses more processes than the connections allow', async () => {
  expect(await rowhouse(['serve', '--processes', '11'], { env: first.env })).toEqual({
    status: 1,
    stdout: '',
    stderr:
      '11 processes share ROWHOUSE_MAX_CONNECTIONS, which is 40, and each needs 4. ' +
      'Set it to 44 or more, or run fewer.\n',
  });
});
