import { readFile } from 'node:fs/promises';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Service } from '../app/service.js';
import { packagePath } from '../paths.js';
import type { Directory } from '../tenants/directory.js';
import { prefixOf } from './prefix.js';

const SCRIPTS = ['react.production.min.js', 'react-dom.production.min.js', 'index.umd.js'];

const START = `
const { path, defaultQuery, headers } = JSON.parse(document.getElementById('setup').textContent);
const url = new URL(path, location.href).href;
const fetcher = GraphiQL.createFetcher({
  url,
  subscriptionUrl: url.replace(/^http/, 'ws'),
  enableIncrementalDelivery: false,
});
ReactDOM.createRoot(document.getElementById('playground')).render(
  React.createElement(GraphiQL, {
    fetcher,
    defaultQuery,
    defaultHeaders: JSON.stringify(headers, null, 2),
    defaultEditorToolsVisibility: 'headers',
    storage: {
      getItem: (key) => localStorage.getItem(path + key),
      setItem: (key, value) => localStorage.setItem(path + key, value),
      removeItem: (key) => localStorage.removeItem(path + key),
      clear: () => localStorage.clear(),
    },
  }),
);`;

const POLICY = [
  "default-src 'self'",
  "style-src 'self' 'unsafe-inline'",
  "font-src 'self' data:",
  "img-src 'self' data:",
  "frame-ancestors 'none'",
].join('; ');

export function wantsPage({ method, url, headers }: FastifyRequest): boolean {
  return method === 'GET' && !url.includes('?') && /^text\/html/.test(headers.accept ?? '');
}

/** GraphiQL from local files. `?service=NAME` opens another service than the first. */
export function addPlayground(
  fastify: FastifyInstance,
  services: readonly Service[],
  directory: Directory,
): void {
  fastify.get('/', ({ raw }, response) => response.redirect(`${prefixOf(raw)}/playground`));
  fastify.get('/playground/start.js', (_, response) =>
    response.type('text/javascript').send(START),
  );
  for (const file of [...SCRIPTS, 'style.css']) {
    const type = `${file.endsWith('.css') ? 'text/css' : 'text/javascript'}; charset=utf-8`;
    fastify.get(`/playground/${file}`, async (_, response) =>
      response.type(type).send(await readFile(packagePath(`dist/playground/${file}`))),
    );
  }

  fastify.get<{ Querystring: { service?: string } }>('/playground', async (request, response) => {
    const service = services.find(({ name }) => name === request.query.service) ?? services[0];
    const [first] = (await directory.page('', 1)).tenants;
    const { hostname } = request;
    const label = /^([^.]+)\./.exec(hostname)?.[1];
    const tenant =
      (await directory.byDomain(hostname)) ??
      (label ? await directory.find(label) : undefined) ??
      first;
    const prefix = prefixOf(request.raw);
    const setup = {
      path: prefix + service?.path,
      defaultQuery: service?.exampleQuery ?? '{\n  __typename\n}\n',
      headers:
        service?.name === 'admin'
          ? { authorization: "Bearer <the operator's token>" }
          : { 'x-tenant': tenant?.slug ?? '' },
    };
    return response
      .type('text/html; charset=utf-8')
      .header('content-security-policy', POLICY)
      .send(page(prefix, setup));
  });
}

function page(prefix: string, setup: object): string {
  const scripts = [...SCRIPTS, 'start.js'].map(
    (file) => `<script src="${prefix}/playground/${file}"></script>`,
  );
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Rowhouse playground</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${prefix}/playground/style.css">
<body style="margin: 0">
<div id="playground" style="height: 100dvh"></div>
<script id="setup" type="application/json">${JSON.stringify(setup).replaceAll('<', '\\u003c')}</script>
${scripts.join('\n')}
`;
}
