import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const COMMIT = 'Q\0\0\0\x0bCOMMIT\0';
const BEGIN_MUTATION = /(READ COMMITTED|REPEATABLE READ|SERIALIZABLE)\0/;
/** A prepared BEGIN has its text on the wire once. After that it goes by its name alone. */
const PREPARED_BEGIN = /(s\d+)\0(BEGIN [^\0]*\0)/g;
const BOUND = /\0(s\d+)\0/g;

/**
 * A faulty network in front of a PostgreSQL server on loopback.
 *
 * `onCommit(database)` is called for each COMMIT of a mutation, and may say what becomes of it:
 * - `lose`: it is dropped and the client is cut off, while the backend goes on waiting for it;
 * - `cut`: it arrives, and the client is cut off in place of the answer;
 * - `mute`: it arrives, and the client hears nothing more.
 */
export async function startProxy(databaseUrl) {
  const links = new Set();
  const proxy = {
    port: Number(new URL(databaseUrl).port),
    onCommit: undefined,
    /** New connections are reset. */
    down: false,
    /** Connections stay open, and nothing passes. */
    silent: false,
    /** The databases of the connections so far. */
    opened: [],
    /** Like a firewall that has forgotten them: the open connections are reset when next used. */
    forget: () => links.forEach((link) => (link.forgotten = true)),
    cutAll: () => links.forEach((link) => link.destroy()),
    mend() {
      Object.assign(proxy, { onCommit: undefined, down: false, silent: false });
      proxy.cutAll();
    },
    async close() {
      proxy.cutAll();
      await once(listener.close(), 'close');
    },
  };

  const listener = createServer({ noDelay: true }, (client) => {
    if (proxy.down) return client.resetAndDestroy();
    const backend = connect({ port: proxy.port, host: '127.0.0.1', noDelay: true });
    const link = { destroy: () => (client.destroy(), backend.destroy(), links.delete(link)) };
    links.add(link);
    const begins = new Map();
    let database, inMutation, fate;

    client.on('data', (bytes) => {
      if (link.forgotten) return link.destroy();
      if (proxy.silent) return;
      const text = bytes.toString('latin1');
      if (!database) {
        database = /\0database\0(\w+)/.exec(text)?.[1];
        if (database) proxy.opened.push(database);
      }
      for (const [, name, sql] of text.matchAll(PREPARED_BEGIN)) begins.set(name, sql);
      const sent = text + [...text.matchAll(BOUND)].map(([, name]) => begins.get(name)).join('');
      if (sent.includes('BEGIN ')) inMutation = BEGIN_MUTATION.test(sent);
      if (inMutation && text.includes(COMMIT)) fate = proxy.onCommit?.(database);
      if (fate === 'lose') client.destroy();
      else backend.write(bytes);
    });
    backend.on('data', (bytes) => {
      if (fate === 'cut') link.destroy();
      else if (!fate && !proxy.silent) client.write(bytes);
    });
    client.on('close', () => fate !== 'lose' && backend.end());
    backend.on('close', () => (client.end(), links.delete(link)));
    for (const socket of [client, backend]) socket.on('error', () => socket.destroy());
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  proxy.url = Object.assign(new URL(databaseUrl), { port: listener.address().port }).href;
  return proxy;
}
