import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { FastifyInstance } from 'fastify';
import { packagePath } from '../paths.js';
import { noSuchRoute } from './fastify.js';

export const CONSOLE_PATH = '/admin/console';

const TYPES = new Map([
  ['index.html', 'text/html; charset=utf-8'],
  ['main.js', 'text/javascript; charset=utf-8'],
  ['main.css', 'text/css; charset=utf-8'],
  ['icon.svg', 'image/svg+xml'],
]);

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/**
 * The operator's page. It holds no data: it asks the admin service, with the token. Its files are at
 * `?file=`, so that it takes one path only, and its links hold under any prefix.
 *
 * Call it after the services have their routes. False if one of those answers at the path.
 */
export function addConsole(fastify: FastifyInstance): boolean {
  if (fastify.findRoute({ method: 'GET', url: CONSOLE_PATH })) return false;
  fastify.get<{ Querystring: { file?: string } }>(CONSOLE_PATH, async (request, response) => {
    const { file = 'index.html' } = request.query;
    const type = TYPES.get(file);
    if (!type) throw noSuchRoute();
    const body = await readFile(packagePath(`dist/console/${file}`));
    const etag = `"${createHash('sha256').update(body).digest('base64url')}"`;
    response.headers({
      'content-security-policy': POLICY,
      'cross-origin-opener-policy': 'same-origin',
      'referrer-policy': 'no-referrer',
      'cache-control': 'no-cache',
      etag,
    });
    if (request.headers['if-none-match'] === etag) return response.status(304).send();
    return response.type(type).send(body);
  });
  return true;
}
