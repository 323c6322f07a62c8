import { createDemoTenants } from '../../src/cli/demo.js';
import { inBrowser } from '../support/browser.js';
import { eventually, request, useServer } from '../support/server.js';

const server = useServer();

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

  test.each(['/', '/playground', '/playground/start.js'])('%s is not there', async (path) => {
    expect((await request(production.url + path)).status).toBe(404);
  });
});

inBrowser('the playground', (open) => {
  beforeAll(() => createDemoTenants(server.installation));

  const button = (page, name) => page.getByRole('button', { name, exact: true });
  const shows = (page, text) => page.locator('.result-window').getByText(text).first().waitFor();
  async function run(page, tab) {
    await page.getByRole('tablist').getByText(tab, { exact: true }).click();
    // GraphiQL reads the operation's name a tenth of a second after its text has changed.
    const editor = page.locator('.graphiql-query-editor .CodeMirror');
    const named = () => editor.evaluate(({ CodeMirror }) => CodeMirror.operationName);
    await eventually(async () => expect(await named()).toBe(tab));
    await page.locator('.graphiql-execute-button').click();
  }

  test('a newcomer picks a tenant, signs in, and runs a query, a mutation and a subscription', async () => {
    const page = await open(server.url);
    await run(page, 'Read');
    await shows(page, 'Rocket skates are back');
    await run(page, 'Publish');
    await shows(page, 'UNAUTHENTICATED');

    await page.getByLabel('Tenant').selectOption('globex');
    await button(page, 'Sign in as admin').click();
    await page.getByText('Signed in as admin').waitFor();
    await page.reload();
    await run(page, 'Publish');
    await shows(page, 'hello-from-the-playground');
    const written = (slug) =>
      server.post({ 'x-tenant': slug }, '{ post(slug: "hello-from-the-playground") { slug } }');
    expect((await written('globex')).body.data.post).not.toBeNull();
    expect((await written('acme')).body.data.post).toBeNull();

    await run(page, 'Listen');
    // The server does not say when a subscription has begun.
    await eventually(async () => {
      await button(page, 'Publish a post').click();
      await page.getByText(/Listening: [1-9]/).waitFor({ timeout: 1000 });
    });
    await shows(page, 'publishedAt');
  });

  test('a refused subscription shows its reason, no header is stored, and the schema can be read', async () => {
    await server.admin('mutation { setTenantStatus(slug: "acme", status: SUSPENDED) { id } }');
    const page = await open(server.url);
    await button(page, 'Headers').click();
    await page.locator('.graphiql-editor-tool .CodeMirror:visible').click();
    await page.keyboard.insertText('{ "x-key": "top-secret" }');
    await run(page, 'Read');
    await shows(page, 'TENANT_SUSPENDED');
    const stored = await page.evaluate(() => JSON.stringify(localStorage));
    expect(stored).toContain('graphiql:queries');
    expect(stored).not.toContain('top-secret');

    await run(page, 'Listen');
    await shows(page, 'TENANT_SUSPENDED');
    await page.getByLabel('Tenant').selectOption('globex');
    await page.getByLabel('Show Documentation Explorer').click();
    await page
      .locator('.graphiql-doc-explorer')
      .getByText('Subscription', { exact: true })
      .waitFor();
  });
});
