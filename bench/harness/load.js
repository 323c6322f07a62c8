// A closed loop over plain sockets. It shares the cores with what it measures, so it does little.
import { connect } from 'node:net';
import { bodyOf, headersOf } from './server.js';

const SILENCE_MS = 30_000;

/**
 * Keeps one request of `next()` in flight on each connection, and fails at the first error reply.
 * Gives the replies a second, and the milliseconds that each took.
 */
export async function load(server, next, { connections, seconds }) {
  const latencies = [];
  const sockets = Array.from({ length: connections }, () =>
    connect({ host: '127.0.0.1', port: server.port, noDelay: true, timeout: SILENCE_MS }),
  );
  const began = performance.now();
  try {
    await Promise.all(
      sockets.map((socket) => drive(socket, next, began + seconds * 1000, latencies)),
    );
  } catch (error) {
    throw server.failure(`failed under load: ${error.message}`);
  } finally {
    for (const socket of sockets) socket.destroy();
  }
  return { rate: latencies.length / ((performance.now() - began) / 1000), latencies };
}

function drive(socket, next, until, latencies) {
  return new Promise((resolve, reject) => {
    let received, sent;
    const send = () => {
      received = undefined;
      sent = performance.now();
      socket.write(encode(next()));
    };
    socket.on('data', (chunk) => {
      received = received ? Buffer.concat([received, chunk]) : chunk;
      try {
        if (!isComplete(received)) return;
      } catch (error) {
        return reject(error);
      }
      const now = performance.now();
      latencies.push(now - sent);
      if (now < until) send();
      else resolve();
    });
    socket.on('connect', send);
    socket.on('error', reject);
    socket.on('close', () => reject(new Error('The connection was closed.')));
    socket.on('timeout', () => reject(new Error(`No reply within ${SILENCE_MS} ms.`)));
  });
}

function encode(request) {
  const body = bodyOf(request);
  let head = 'POST /graphql HTTP/1.1\r\nhost: 127.0.0.1\r\n';
  for (const [name, value] of Object.entries(headersOf(request))) head += `${name}: ${value}\r\n`;
  return `${head}content-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`;
}

/** Throws unless the reply is a success. No work has a nullable field, so a null is a miss. */
function isComplete(reply) {
  const headEnd = reply.indexOf('\r\n\r\n');
  if (headEnd < 0) return false;
  const head = reply.latin1Slice(0, headEnd);
  const length = /^content-length: (\d+)/im.exec(head)?.[1];
  if (length === undefined) throw new Error(`A reply has no content-length: ${head}`);
  if (reply.length < headEnd + 4 + Number(length)) return false;
  const body = reply.latin1Slice(headEnd + 4);
  if (head.startsWith('HTTP/1.1 200') && !/"errors"|: ?null/.test(body)) return true;
  throw new Error(`${head.split('\r')[0]} ${body.slice(0, 500)}`);
}
