import { setTimeout as sleep } from 'node:timers/promises';
import { figure, printTable, printTarget } from '../harness/report.js';
import { Rowhouse } from '../harness/rowhouse.js';
import { seedBlog } from '../harness/seed.js';
import { WORKS } from '../harness/works.js';

const TENANT = 'large';
const WRITERS = 4;
/** Each writer begins a write so often, or when its last is answered. */
const EVERY_MS = 40;
const TARGET_MS = 2000;
const READ = 'query ($slug: String!) { post(slug: $slug) { id } }';

/** Into a schema and back into a database, while two processes take writes. */
export async function move(lab, { posts = 1_000_000 }) {
  lab.needDisk(posts * 6e-6);
  const rowhouse = await lab.prepare(async () => {
    const installed = await Rowhouse.install(lab);
    await installed.addTenants([TENANT]);
    await seedBlog(lab, installed.databaseOf(TENANT), { posts, content: 'A line.' });
    return installed;
  });
  const servers = [await rowhouse.serve(), await rowhouse.serve()];
  const client = new Client(servers, await rowhouse.signIn(servers[0], TENANT));

  const legs = [['Without a move', await client.during(() => sleep(5000))]];
  for (const placement of ['schema', 'database']) {
    const moving = () => rowhouse.run('tenant', 'move', TENANT, '--placement', placement);
    legs.push([`To a ${placement}`, await client.during(moving)]);
    await rowhouse.run('tenant', 'prune', TENANT, '--yes');
  }
  const lost = await client.countLost(lab);

  console.log(`${figure(posts)} posts. Each write is read back through the other process.`);
  printTable([
    ['', 'seconds', 'writes', 'refused', 'stale reads', 'p50 ms', 'p99 ms', 'longest ms'],
    ...legs.map(([name, { seconds, waits, refused, stale }]) => [
      name,
      ...[seconds, waits.length, refused, stale].map((value) => figure(value)),
      ...[0.5, 0.99, 1].map((share) => figure(waits[Math.ceil(share * waits.length) - 1] ?? NaN)),
    ]),
  ]);
  const sum = (key) => legs.reduce((total, [, leg]) => total + leg[key], 0);
  const longest = Math.max(...legs.map(([, { waits }]) => waits.at(-1)));
  const counts = [sum('refused'), lost, sum('stale')];
  const finding = `${counts[0]} writes refused, ${counts[1]} lost, ${counts[2]} stale reads`;
  printTarget(
    finding,
    'none',
    counts.every((count) => count === 0),
  );
  printTarget(
    `The longest write: ${figure(longest)} ms`,
    `at most ${figure(TARGET_MS)} ms`,
    longest <= TARGET_MS,
  );
  if (client.firstFailure) console.log(client.firstFailure.message);
}

class Client {
  firstFailure;
  #acknowledged = [];
  #begun = 0;

  constructor(servers, token) {
    this.servers = servers;
    this.token = token;
  }

  /** Writes until a second after `action`, by when each process has polled the directory. */
  async during(action) {
    const leg = { waits: [], refused: 0, stale: 0 };
    let writing = true;
    const writers = Array.from({ length: WRITERS }, async () => {
      while (writing) await Promise.all([this.#write(leg), sleep(EVERY_MS)]);
    });
    const began = performance.now();
    try {
      await action();
      leg.seconds = (performance.now() - began) / 1000;
      await sleep(1000);
    } finally {
      writing = false;
      await Promise.all(writers);
    }
    leg.waits.sort((a, b) => a - b);
    return leg;
  }

  async countLost(lab) {
    const live = `SELECT name FROM service_database WHERE slug = '${TENANT}' AND state = 'LIVE'`;
    const [{ name }] = await lab.sql('blog', live);
    const [{ whole }] = await lab.sql(name, {
      text: `SELECT count(*)::int AS whole FROM "Post"
        WHERE slug = ANY($1) AND (SELECT count(*) FROM "PostTag" WHERE "postId" = id) = 3`,
      values: [this.#acknowledged],
    });
    return this.#acknowledged.length - whole;
  }

  async #write(leg) {
    const n = this.#begun++;
    const [writer, reader] = n % 2 ? this.servers : this.servers.toReversed();
    const { query, variables } = WORKS.create;
    const ask = (server, request) =>
      server.ask({ tenant: TENANT, token: this.token, ...request }).catch((error) => {
        this.firstFailure ??= error;
      });
    const began = performance.now();
    const written = await ask(writer, { query, variables: variables(n) });
    leg.waits.push(performance.now() - began);
    if (!written) return void leg.refused++;
    const { slug } = written.createPost;
    this.#acknowledged.push(slug);
    if (!(await ask(reader, { query: READ, variables: { slug } }))?.post) leg.stale++;
  }
}
