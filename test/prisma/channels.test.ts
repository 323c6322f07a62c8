import { Channels } from '../../src/prisma/channels.js';

const STATEMENT = { sql: 'SELECT', args: [], argTypes: [] };

function setUp() {
  const sent = [];
  const channels = new Channels({ start: async (transaction) => transaction, end: async () => {} });
  const lend = (tenant, request) =>
    channels.lend(async () => (sent.push(tenant), { rowCount: 0 }), request);
  return { sent, lend };
}

test('calls in turn share a channel, and each reaches its own tenant', async () => {
  const { sent, lend } = setUp();
  const call = async (channel) => (await channel.executeRaw(STATEMENT), [channel]);
  const [[first], [second]] = [await lend('a', call), await lend('b', call)];
  expect(second).toBe(first);
  await Promise.all([lend('c', call), lend('d', call)]);
  expect(sent).toEqual(['a', 'b', 'c', 'd']);
});

test.each([
  ['rejects', () => Promise.reject(new Error('Failed'))],
  ['answers with an error', async () => [new Error('Failed')]],
])('what is left running of a call that %s does not reach the next tenant', async (_, fail) => {
  const { sent, lend } = setUp();
  let stray;
  await Promise.allSettled([lend('a', (channel) => ((stray = channel), fail()))]);
  await lend('b', async () => {
    await expect(stray.executeRaw(STATEMENT)).rejects.toThrow('This Prisma call has ended.');
    return [];
  });
  expect(sent).toEqual([]);
});
