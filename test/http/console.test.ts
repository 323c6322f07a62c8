import { once } from 'node:events';
import express from 'express';
import { createServer } from '../../src/index.js';
import { blog } from '../../src/services/blog/service.js';
import { pruneTenant } from '../../src/tenants/transfer/move.js';
import { inBrowser } from '../support/browser.js';
import { failJob, withFailingJob } from '../support/failing-job.js';
import { lockTags, tagsOf } from '../support/probe.js';
import { codeOf, eventually, request, startServer, useServer } from '../support/server.js';

const server = useServer({ services: [withFailingJob()], env: { NODE_ENV: 'production' } });
const MARKUP = '<img src=x onerror=alert(1)><b>Bold</b>';

test('the page is served in production, and may load and run only its own files', async () => {
  const { status, headers } = await request(`${server.url}/admin/console`);
  expect(status).toBe(200);
  expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);
  expect(headers.get('content-security-policy')).not.toMatch(/unsafe|\*/);
  const again = { headers: { 'if-none-match': headers.get('etag') } };
  expect((await request(`${server.url}/admin/console`, again)).status).toBe(304);
});

test.each(['../index.js', 'constructor', 'main.js&file=main.css'])(
  '?file=%s is not there',
  async (file) => {
    expect((await request(`${server.url}/admin/console?file=${file}`)).status).toBe(404);
  },
);

test.each([
  ['its own path', { path: '/admin/console' }, 400],
  [
    'a route',
    { routes: [{ method: 'GET', path: '/admin/:page', handle: () => ({ json: 1 }) }] },
    400,
  ],
])('a service keeps /admin/console as %s', async (_, own, status) => {
  const other = await startServer({ services: [{ ...blog, ...own }], env: server.env });
  try {
    const reply = await request(`${other.url}/admin/console`);
    expect([reply.status, reply.headers.get('content-type')]).toEqual([
      status,
      expect.stringContaining('json'),
    ]);
    expect(other.logs.map(({ msg }) => msg)).toContainEqual(
      expect.stringContaining('console is not served'),
    );
  } finally {
    await other.close();
  }
});

inBrowser('the console', (open) => {
  const button = (within, name) => within.getByRole('button', { name, exact: true });
  const card = (page, name) => page.getByRole('region', { name });
  const sees = (within, text) => within.getByText(text).first().waitFor();

  async function signIn(page, token = server.adminToken) {
    await page.getByLabel("Operator's token").fill(token);
    await page.keyboard.press('Enter');
    return page;
  }
  const visit = async (hash, options) =>
    signIn(await open(`${server.url}/admin/console${hash}`, options));

  test('under a prefix, it asks for the token, keeps it for the tab alone, and tells of faults', async () => {
    const env = { ...server.env, NODE_ENV: 'development', ROWHOUSE_LOG_LEVEL: 'silent' };
    const mounted = await createServer({ services: [withFailingJob()], env });
    const host = express().use('/api', mounted.handler).listen(0, '127.0.0.1');
    await once(host, 'listening');
    try {
      const page = await open(`http://127.0.0.1:${host.address().port}/api/admin/console/`);
      const urls = [];
      page.on('request', (sent) => urls.push(sent.url()));
      await sees(await signIn(page, 'wrong'), "That is not the operator's token.");
      await sees(await signIn(page), 'There is no tenant yet.');
      await page.reload();
      await sees(page, 'No job has failed.');
      expect([...urls, page.url()].join()).not.toContain(server.adminToken);
      expect(await page.context().storageState()).toEqual({ cookies: [], origins: [] });

      await page.context().setOffline(true);
      await page.getByRole('link', { name: 'Tenants' }).click();
      await sees(page.getByRole('alert'), 'The server does not answer.');
      await page.context().setOffline(false);
      await button(page, 'Try again').click();
      await sees(page, '0 tenants');

      await page.evaluate(() => sessionStorage.setItem(sessionStorage.key(0), 'outdated'));
      await page.reload();
      await sees(page, 'The token is no longer accepted.');
      await button(await signIn(page), 'Sign out').click();
      expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
    } finally {
      host.close().closeAllConnections();
      await mounted.close();
    }
  });

  test('a tenant is created, limited, suspended, resumed and deleted by keyboard', async () => {
    const page = await visit('');
    const dialog = page.getByRole('dialog');
    const stored = () => server.fleet.directory.find('initech');
    async function fill(opener, ...texts) {
      await button(page, opener).and(page.locator(':enabled')).press('Enter');
      await dialog.waitFor();
      for (const [index, text] of texts.entries()) {
        if (index > 0) await page.keyboard.press('Tab');
        await page.keyboard.insertText(text);
      }
      await page.keyboard.press('Enter');
    }

    await fill('New tenant', 'no good');
    await sees(dialog, 'slug must be 1 to 63 letters');
    await page.keyboard.press('Escape');
    await button(page, 'New tenant').and(page.locator(':focus')).waitFor();
    await fill('New tenant', 'initech', MARKUP, 'a.example.com, b.example.com');
    await page.getByRole('heading', { name: MARKUP }).waitFor();
    await sees(card(page, 'Domains'), 'b.example.com');
    await sees(card(page, 'Size'), /^[\d.]+ MB$/);

    await fill('Change limits', '25', '5000');
    await sees(card(page, 'Limits'), '5,000');
    expect(await stored()).toMatchObject({
      name: MARKUP,
      requestsPerSecond: 25,
      monthlyQuota: 5000,
    });

    for (const [verb, code] of [
      ['Suspend', 'TENANT_SUSPENDED'],
      ['Resume', undefined],
    ]) {
      await dialog.waitFor({ state: 'detached' });
      await button(page, verb).press('Enter');
      await button(dialog, verb).press('Enter');
      await dialog.waitFor({ state: 'detached' });
      expect(codeOf((await server.post({ 'x-tenant': 'initech' }, '{ me { id } }')).body)).toBe(
        code,
      );
    }

    await fill('Delete', 'initec');
    expect(await button(dialog, 'Delete for good').isDisabled()).toBe(true);
    await page.keyboard.type('h\n');
    await sees(page, '0 tenants');
    expect(await stored()).toBeUndefined();
  });

  test('from the overview to a chart, a retry, and a move that outlasts a reload', async () => {
    const acme = await server.createTenant('acme');
    for (const id of ['1', '2']) await acme.ask(`mutation { deletePost(id: "${id}") }`);
    await acme.ask('{ me { id } }');
    const mend = await failJob(server, acme, MARKUP);

    const page = await visit('');
    await sees(card(page, 'Failed jobs'), MARKUP);
    await sees(card(page, 'Migrations'), 'Every tenant is up to date.');
    await card(page, 'Busiest tenants').getByRole('link', { name: 'acme' }).click();
    await sees(card(page, 'Calls and errors'), '3 calls2 errors');

    await button(page, 'Retry send-mail of acme').press('Enter');
    await sees(card(page, 'Failed jobs'), 'The job send-mail has failed again.');
    expect(await card(page, 'Failed jobs').locator(':focus').count()).toBe(1);
    mend();
    await button(page, 'Retry send-mail of acme').click();
    await sees(page, 'No job has failed.');
    await eventually(async () => expect(await tagsOf(acme)).toEqual(['sent']));

    const unlock = await lockTags(acme);
    try {
      await button(page, 'Move').click();
      await page.getByLabel('Placement').selectOption('Schema');
      await button(page, 'Start the move').click();
      await sees(page, 'It goes on if you leave this page.');
      await button(page, 'Move').and(page.locator(':focus')).waitFor();
      await page.reload();
      await sees(card(page, 'Move to a schema'), 'It goes on if you leave this page.');
    } finally {
      await unlock();
    }
    await sees(card(page, 'Move to a schema'), 'rowhouse tenant prune acme --yes');
    await sees(page, 'acme has a schema on the server “default”');
    await pruneTenant(server.fleet, 'acme');
    await page.reload();
    await sees(card(page, 'Move to a schema'), /^Done\s*$/);
  });

  test('a long list is paged and searched, on a narrow and dark screen', async () => {
    await server.fleet.control.query(
      `INSERT INTO tenant (id, slug, name, server, status) SELECT gen_random_uuid(), 'row-' || 1000 + n,
         CASE n WHEN 77 THEN $1 ELSE 'Row' END, 'default', 'SUSPENDED' FROM generate_series(1, 120) n`,
      [MARKUP + 'w'.repeat(150)],
    );
    const page = await visit('#/tenants?status=SUSPENDED', {
      viewport: { width: 340, height: 640 },
      colorScheme: 'dark',
    });
    const slugs = () => page.locator('tbody a').allTextContents();
    await sees(page, '120 tenants');
    await button(page, 'Next').click();
    await sees(page, 'row-1051');
    expect(await slugs()).toEqual(Array.from({ length: 50 }, (_, n) => `row-${1051 + n}`));

    await page.getByLabel('Search').fill('nothing');
    await sees(page, 'No tenant matches.');
    await page.getByLabel('Search').fill('bold');
    await sees(page.getByRole('table'), MARKUP);
    await page.reload();
    await sees(page, /^1 tenant$/);
    expect(await slugs()).toEqual(['row-1077']);

    const looks = () =>
      page
        .locator('body')
        .evaluate((body) => [
          body.scrollWidth,
          body.computedStyleMap().get('background-color').toString(),
        ]);
    expect(await looks()).toEqual([340, 'rgb(17, 20, 26)']);
    await page.getByRole('link', { name: 'row-1077' }).click();
    await sees(page, 'It has had no call in these days.');
    expect((await looks())[0]).toBe(340);
  });
});
