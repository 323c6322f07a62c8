import { createReadStream, createWriteStream } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { figure, printTable, printTarget } from '../harness/report.js';
import { median } from '../harness/rounds.js';
import { Rowhouse } from '../harness/rowhouse.js';
import { CONTENT, TAGS, seedBlog, tagName } from '../harness/seed.js';
import { headersOf } from '../harness/server.js';
import { WORKS } from '../harness/works.js';

const MEGABYTES = [20, 200];
const BODY = CONTENT.repeat(8);

export async function imports(lab) {
  lab.needDisk(3);
  const rowhouse = await lab.prepare(async () => {
    const installed = await Rowhouse.install(lab);
    await seedBlog(lab, installed.template);
    await installed.addTenants(MEGABYTES.map((size) => `t${size}`));
    return installed;
  });
  const runs = [];
  for (const size of MEGABYTES) runs.push(await importOne(lab, rowhouse, size));

  console.log('Over HTTP, into a new process. Meanwhile a client asks the tenant for its feed.');
  printTable([
    ['File', 'posts', 's', 'peak heap MB', 'peak resident MB', 'feed p50 ms', 'feed p99 ms'],
    ...runs.map(({ size, posts, seconds, held, rss, waits }) => [
      `${size} MB`,
      ...[posts, seconds, held / 1e6, rss / 1e6].map((value) => figure(value)),
      figure(median(waits), 1),
      figure(waits.toSorted((a, b) => a - b)[Math.floor(waits.length * 0.99)], 1),
    ]),
  ]);
  const [small, large] = runs;
  const [time, heap] = [large.seconds / small.seconds, large.held / small.held];
  printTarget(`Ten times the size takes ${figure(time, 1)} × the time`, 'at most 12 ×', time <= 12);
  printTarget(`And ${figure(heap, 2)} × the heap`, 'at most 1.25 ×', heap <= 1.25);
}

async function importOne(lab, rowhouse, size) {
  const file = join(lab.folder, 'export.xml');
  const posts = Math.round((size * 1e6) / item(100_000).length);
  await pipeline(exportOf(posts), createWriteStream(file));
  const server = await rowhouse.serve();
  const caller = { tenant: `t${size}`, token: rowhouse.adminToken };

  const began = performance.now();
  const waits = [];
  let held = 0;
  let done = false;
  async function watch() {
    for (let n = 1; !done; n++, await sleep(20)) {
      const sent = performance.now();
      await server.ask({ tenant: caller.tenant, query: WORKS.feed.query });
      waits.push(performance.now() - sent);
      if (n % 50 === 0) held = Math.max(held, (await server.probe('memory')).held);
    }
  }
  async function run() {
    const { id } = await upload(server, caller, file);
    const query = `{ importJob(id: ${id}) { state postsImported error } }`;
    let job;
    do {
      await sleep(200);
      job = (await server.ask({ ...caller, query })).importJob;
    } while (job.state !== 'DONE' && !job.error);
    done = true;
    if (job.postsImported !== posts) throw server.failure(`imported ${JSON.stringify(job)}`);
  }
  await Promise.all([watch(), run()]);
  const seconds = (performance.now() - began) / 1000;
  const rss = await server.probe('peak');
  await server.stop();
  return { size, posts, seconds, held, rss, waits };
}

async function upload({ port }, caller, file) {
  const headers = { ...headersOf(caller), 'content-type': 'application/xml' };
  const sending = request(`http://127.0.0.1:${port}/import/wordpress`, { method: 'POST', headers });
  const response = new Promise((resolve) => sending.once('response', resolve));
  await pipeline(createReadStream(file), sending);
  return json(await response);
}

function* exportOf(posts) {
  yield `<?xml version="1.0" encoding="UTF-8"?>
<rss xmlns:wp="http://wordpress.org/export/1.2/" xmlns:dc="http://purl.org/dc/elements/1.1/"
  xmlns:content="http://purl.org/rss/1.0/modules/content/">
<channel><wp:wxr_version>1.2</wp:wxr_version>\n`;
  for (let id = 1; id <= posts; id++) yield item(id);
  yield '</channel></rss>\n';
}

function item(id) {
  const tags = [0, 7, 14].map((step) => tagName(1 + ((id + step) % TAGS)));
  return `<item><title>Imported ${id}</title><dc:creator>author01</dc:creator>
<content:encoded><![CDATA[${BODY}]]></content:encoded><wp:post_id>${id}</wp:post_id>
<wp:post_date_gmt>2019-01-02 03:04:05</wp:post_date_gmt><wp:status>publish</wp:status>
<wp:post_name>imported-${id}</wp:post_name><wp:post_type>post</wp:post_type>
${tags.map((tag) => `<category domain="post_tag" nicename="${tag}">${tag}</category>`).join('')}
</item>\n`;
}
