import { join, relative } from 'node:path';
import type { Installation } from '../app/installation.js';
import type { Server } from '../http/server.js';

/** What `serve` prints in development. */
export function welcome(
  { config, embedded, services }: Installation,
  { url, hasConsole }: Server,
  demo: boolean,
  placements: readonly string[],
): string {
  const near = (path: string): string =>
    relative('', path).startsWith('..') ? path : relative('', path);
  const demos = services.flatMap(({ definition }) => (demo && definition.demo) || []);
  const token = config.adminToken
    ? 'ROWHOUSE_ADMIN_TOKEN'
    : near(join(config.dataDir, 'admin-token'));
  const facts = [
    ['Playground', `${url}/playground`],
    ...(hasConsole ? [['Console', `${url}/admin/console (its token is in ${token})`]] : []),
    ...services.map(({ name, definition }) => [name, url + definition.path]),
    ['admin', `${url}/admin/graphql (its token is in ${token})`],
    ...(embedded ? [['PostgreSQL', embedded.build]] : []),
    ...(embedded ? [['Databases', near(embedded.folder)]] : []),
    ...[
      ...new Set(
        demos.map(({ tenants, note }) => [`Tenants: ${tenants.join(', ')}.`, note].join(' ')),
      ),
    ].map((line) => ['Demo', line]),
    ...placements.map((line) => ['', line]),
  ];
  const lines = facts.map(([label = '', value]) => `  ${label.padEnd(11)} ${value}`);

  const example = services.find(({ definition }) => demo && definition.demo)?.definition;
  if (example) {
    const query = (example.exampleQuery ?? '{ __typename }')
      .replace(/#.*/g, '')
      .replace(/\s+/g, ' ');
    const body = JSON.stringify({ query: query.trim() }).replaceAll("'", `'\\''`);
    const headers = `-H 'x-tenant: ${example.demo?.tenants[0]}' -H 'content-type: application/json'`;
    lines.push('', `  curl ${url}${example.path} ${headers} -d '${body}'`);
  }
  return ['', 'Rowhouse is ready.', '', ...lines, ''].join('\n');
}
