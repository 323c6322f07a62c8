import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { signUp } from '../support/blog.js';
import { request, useServer } from '../support/server.js';

const server = useServer();

const executablePath = process.env.PATH.split(delimiter)
  .flatMap((folder) =>
    ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)),
  )
  .find(existsSync);

test.each([
  ['/', '/playground'],
  ['/graphql', '/playground'],
  ['/admin/graphql', '/playground?service=admin'],
])('a browser at %s is sent to %s', async (path, location) => {
  const { status, headers } = await request(server.url + path, {
    headers: { accept: 'text/html,*/*' },
  });
  expect([status, headers.get('location')]).toEqual([302, location]);
});

describe('in production', () => {
  const production = useServer({ env: { NODE_ENV: 'production' } });

  test.each(['/', '/playground', '/playground/index.umd.js'])('%s is not there', async (path) => {
    expect((await request(production.url + path)).status).toBe(404);
  });
});

if (executablePath ?? process.env.CI) {
  test('it opens on a query that works, and loads nothing from elsewhere', async () => {
    const ada = await signUp(await server.createTenant('acme'), 'ada');
    await ada.createPost({ title: 'Seen in a browser' });
    const browser = await chromium.launch({
      executablePath,
      args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    });
    try {
      const page = await browser.newPage();
      const origins = new Set();
      const problems = [];
      page.on('request', (sent) => origins.add(new URL(sent.url()).origin));
      page.on('pageerror', ({ message }) => problems.push(message));
      page.on('console', (line) => line.type() === 'error' && problems.push(line.text()));

      await page.goto(server.url);
      await page.getByText('"x-tenant"').waitFor();
      await page.locator('.graphiql-execute-button').click();
      await page.locator('.result-window').getByText('Seen in a browser').waitFor();
      await page.getByLabel('Show Documentation Explorer').click();
      await page
        .locator('.graphiql-doc-explorer')
        .getByText('Subscription', { exact: true })
        .waitFor();

      expect(problems).toEqual([]);
      expect([...origins].filter((origin) => origin !== 'null')).toEqual([server.url]);
    } finally {
      await browser.close();
    }
  }, 120_000);
} else {
  process.stderr.write('No Chromium is installed, so the playground is not tried in a browser.\n');
}
