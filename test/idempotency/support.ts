import { randomUUID } from 'node:crypto';
import { request } from '../support/server.js';

export const newKey = () => randomUUID();

/** One request with a key: its status and body, and `replayed` if it has that header. */
export async function send({ url }, tenant, key, body, { headers, path = '/graphql' } = {}) {
  const reply = await request(url + path, {
    headers: {
      ...(tenant && { 'x-tenant': tenant.slug }),
      ...(key !== undefined && { 'idempotency-key': key }),
      ...headers,
    },
    body: typeof body === 'string' ? { query: body } : body,
  });
  const replayed = reply.headers.get('idempotent-replayed');
  const rest = Array.isArray(reply.body) ? { batch: reply.body } : reply.body;
  return { status: reply.status, ...(replayed && { replayed }), ...rest };
}

export const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });
export const replayOf = (first) => ({ ...first, replayed: 'true' });
export const written = (write) => ({ status: 200, data: { write } });

const refusal = (status, code) => (words) => ({
  status,
  errors: [{ message: expect.stringContaining(words), extensions: { code } }],
});
export const reused = refusal(422, 'IDEMPOTENCY_KEY_REUSED');
export const badRequest = refusal(400, 'BAD_REQUEST');

export const keysOf = (tenant) => tenant.sql('SELECT * FROM rowhouse.idempotency_key');

/** A promise with its own `open`. */
export function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}
