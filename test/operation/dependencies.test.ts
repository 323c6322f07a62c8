import { defineService } from '../../src/index.js';
import { probe, query } from '../support/probe.js';
import { startServer } from '../support/server.js';

let events, server;

const traced = (name, scope, create = () => name) => ({
  scope,
  create(context) {
    const value = create(context);
    events.push(`+${name}`);
    return value;
  },
  dispose() {
    events.push(`-${name}`);
    if (name === 'mailer') throw new Error('The mailer is stuck.');
  },
});

const service = defineService({
  ...probe,
  dependencies: {
    unused: traced('unused', 'operation'),
    gateway: traced('gateway', 'process'),
    template: traced('template', 'operation', ({ tenant }) => `Dear ${tenant.slug}`),
    mailer: traced('mailer', 'operation', ({ dependencies: { gateway, template } }) =>
      [template, gateway].join(' by '),
    ),
  },
});
const MAIL = query(({ dependencies }) => dependencies.mailer && dependencies.mailer);

async function tenantWith(dependencies) {
  events = [];
  server = await startServer({ services: [service], dependencies });
  return server.createTenant('acme');
}
afterEach(() => server.close());

test('are made on first use, and disposed of in reverse, also when one disposal throws', async () => {
  const [acme, globex] = [await tenantWith(), await server.createTenant('globex')];
  expect(await acme.ask(MAIL)).toEqual({ data: { read: 'Dear acme by gateway' } });
  expect(await globex.ask(MAIL)).toEqual({ data: { read: 'Dear globex by gateway' } });
  await server.close();

  const operation = ['+template', '+mailer', '-mailer', '-template'];
  expect(events).toEqual(['+gateway', ...operation, ...operation, '-gateway']);
  expect(server.logs.filter(({ dependency }) => dependency === 'mailer')).toHaveLength(2);
});

test('can be replaced in a test, by a name that exists', async () => {
  const acme = await tenantWith({ gateway: 'pigeon' });
  expect(await acme.ask(MAIL)).toEqual({ data: { read: 'Dear acme by pigeon' } });
  await expect(startServer({ services: [service], dependencies: { gate: 1 } })).rejects.toThrow(
    'No service declares the dependency "gate".',
  );
});
