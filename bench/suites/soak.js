import { load } from '../harness/load.js';
import { figure, printTable, printTarget } from '../harness/report.js';
import { Rowhouse, slugsFrom } from '../harness/rowhouse.js';
import { seedBlog } from '../harness/seed.js';
import { skewed } from '../harness/skew.js';
import { WORKS } from '../harness/works.js';

const SAMPLES = 10;
/** By then the caches are full. */
const SETTLED_AT = 3;
const TARGET = 1.1;

/** Each of them has a text of its own, which no cache can keep for good. */
const oneOff = (n) => ({ query: `{ once${n}: posts(first: 1) { nodes { title } } }` });

export async function soak(lab, { seconds = 600 }) {
  const slugs = slugsFrom(1, 50);
  const rowhouse = await lab.prepare(async () => {
    const installed = await Rowhouse.install(lab);
    await seedBlog(lab, installed.template);
    await installed.addTenants(slugs);
    return installed;
  });
  const server = await rowhouse.serve();
  const tokens = {};
  for (const slug of slugs) tokens[slug] = await rowhouse.signIn(server, slug);

  const { feed, post, users, create } = WORKS;
  const mix = [feed, post, feed, post, feed, post, users, create, undefined];
  const pick = skewed(slugs);
  let n = 0;
  const next = () => {
    const tenant = pick();
    const { query, variables, signedIn } = mix[++n % mix.length] ?? oneOff(n);
    return { tenant, token: signedIn && tokens[tenant], query, variables: variables?.(n) };
  };

  const samples = [];
  for (let sample = 1; sample <= SAMPLES; sample++) {
    await load(server, next, { connections: 16, seconds: seconds / SAMPLES });
    samples.push({ at: (sample * seconds) / SAMPLES, n, ...(await server.probe('memory')) });
  }
  console.log(`Reads, writes and one-off queries on ${slugs.length} tenants, by 16 clients.`);
  printTable([
    ['Seconds', 'requests', 'heap and external MB', 'resident MB'],
    ...samples.map(({ at, n, held, rss }) => [
      figure(at),
      figure(n),
      figure(held / 1e6, 1),
      figure(rss / 1e6),
    ]),
  ]);
  const [settled, last] = [samples[SETTLED_AT - 1], samples.at(-1)];
  const ratio = last.held / settled.held;
  const finding = `${figure(ratio, 2)} × the heap at ${figure(settled.at)} s`;
  printTarget(finding, `at most ${TARGET} ×`, ratio <= TARGET);
}
