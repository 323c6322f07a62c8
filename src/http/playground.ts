import { readFile } from 'node:fs/promises';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Service } from '../app/service.js';
import { packagePath } from '../paths.js';
import type { Fleet } from '../tenants/fleet.js';
import type { Setup } from './playground-setup.js';
import { prefixOf } from './prefix.js';

const STYLES = ['style.css', 'start.css'];
const SCRIPTS = [
  'react.production.min.js',
  'react-dom.production.min.js',
  'index.umd.js',
  'start.js',
];
const MAX_TENANTS = 100;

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

/**
 * GraphiQL from local files. `?service=NAME` opens another service than the first. The page names
 * tenants and holds the demo's password, so it is never added in production.
 */
export function addPlayground(
  fastify: FastifyInstance,
  services: readonly Service[],
  fleet: Fleet,
): void {
  fastify.get('/', ({ raw }, response) => response.redirect(`${prefixOf(raw)}/playground`));
  for (const file of [...SCRIPTS, ...STYLES]) {
    const type = `${file.endsWith('.css') ? 'text/css' : 'text/javascript'}; charset=utf-8`;
    fastify.get(`/playground/${file}`, async (_, response) =>
      response.type(type).send(await readFile(packagePath(`dist/playground/${file}`))),
    );
  }

  fastify.get<{ Querystring: { service?: string } }>('/playground', async (request, response) => {
    const service = services.find(({ name }) => name === request.query.service) ?? services[0];
    const { name = '', path = '', exampleQuery = '{\n  __typename\n}\n', demo } = service ?? {};
    const prefix = prefixOf(request.raw);
    const setup: Setup = {
      service: name,
      path: prefix + path,
      examples: demo?.examples?.length ? demo.examples : [exampleQuery],
      tenants: name === 'admin' ? null : await tenantsFor(fleet, request.hostname, demo?.tenants),
      signIn: demo?.signIn ? { ...demo.signIn, tenants: demo.tenants } : null,
      triggers: demo?.triggers ?? {},
    };
    return response
      .type('text/html; charset=utf-8')
      .header('content-security-policy', POLICY)
      .send(page(prefix, setup));
  });
}

/** The demo's come first. Under a tenant's own host name, a request for any other would be refused. */
async function tenantsFor(
  { directory, baseDomain, apiHosts }: Fleet,
  hostname: string,
  demo: readonly string[] = [],
): Promise<Setup['tenants']> {
  const host = hostname.toLowerCase();
  const own = host.endsWith(`.${baseDomain}`)
    ? await directory.find(host.slice(0, -baseDomain.length - 1))
    : await directory.byDomain(host);
  if (own && !apiHosts.includes(host)) return { slugs: [own.slug], more: 0 };

  const { tenants, total } = await directory.page('', MAX_TENANTS);
  const demos = await Promise.all(demo.map((slug) => directory.find(slug)));
  const slugs = [...new Set([...demos, ...tenants].flatMap((tenant) => tenant?.slug ?? []))];
  return { slugs, more: total - slugs.length };
}

function page(prefix: string, setup: Setup): string {
  const at = `${prefix}/playground`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Rowhouse playground</title>
<link rel="icon" href="data:,">
${STYLES.map((file) => `<link rel="stylesheet" href="${at}/${file}">`).join('\n')}
<body>
<div id="playground"></div>
<script id="setup" type="application/json">${JSON.stringify(setup).replaceAll('<', '\\u003c')}</script>
${SCRIPTS.map((file) => `<script src="${at}/${file}"></script>`).join('\n')}
`;
}
