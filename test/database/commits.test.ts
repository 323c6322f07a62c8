import { startScratchServer } from '../../src/testing/scratch-database.js';
import { addTag, failure, mutation, probe, send, tagsOf } from '../support/probe.js';
import { eventually, startServer } from '../support/server.js';

// A PostgreSQL of its own, since these tests stop all commits on it.
let postgres, server, tenant;
beforeAll(async () => {
  postgres = await startScratchServer({ wal_level: 'replica', max_wal_senders: '1' });
  const env = { DATABASE_URL: postgres.url, ROWHOUSE_TIMEOUT_MS: '60000' };
  server = await startServer({ services: [probe], env });
});
beforeEach(async () => (tenant = await server.createTenant()));
afterAll(async () => {
  await server.close();
  await postgres.drop();
});

let attempts;
function write() {
  attempts = 0;
  const body = (context) => (attempts++, addTag('tag')(context));
  return send(server, tenant, mutation(body));
}

test('waits for a commit whose deferred trigger takes longer than a silent one is given', async () => {
  await tenant.sql(`
    CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS
      $$ BEGIN PERFORM pg_sleep(6); RETURN NULL; END $$;
    CREATE CONSTRAINT TRIGGER slow AFTER INSERT ON "Tag" INITIALLY DEFERRED
      FOR EACH ROW EXECUTE FUNCTION slow()`);
  expect(await write()).toEqual({ status: 200, data: { write: 'tag' } });
  expect({ attempts, stored: await tagsOf(tenant) }).toEqual({ attempts: 1, stored: ['tag'] });
});

describe('while the synchronous standby is away', () => {
  const WAITING = `FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'SyncRep'`;
  const unknown = { status: 500, data: null, errors: failure('COMMIT_UNKNOWN') };
  const untilWaiting = () =>
    eventually(async () => expect(await tenant.sql(`SELECT ${WAITING}`)).toHaveLength(1));

  async function requireStandby(name) {
    await tenant.sql(`ALTER SYSTEM SET synchronous_standby_names = '${name}'`);
    await tenant.sql('SELECT pg_reload_conf()');
  }

  beforeEach(async () => {
    await requireStandby('away');
    // The setting takes a moment to reach all processes.
    const client = await tenant.connect();
    await eventually(async () => {
      const commit = client.query(`SELECT pg_logical_emit_message(true, 'test', '')`);
      const cancel = () => tenant.sql(`SELECT pg_cancel_backend(pid) ${WAITING}`);
      try {
        await eventually(async () => expect(await cancel()).toHaveLength(1), 1000);
      } finally {
        await commit;
      }
    });
    await client.end();
  });
  afterEach(() => requireStandby(''));

  test('a write is COMMIT_UNKNOWN, and is not repeated', async () => {
    expect({ reply: await write(), attempts }).toEqual({ reply: unknown, attempts: 1 });
  });

  test('so is one whose wait somebody cancels, which PostgreSQL reports as committed', async () => {
    const reply = write();
    await untilWaiting();
    await tenant.sql(`SELECT pg_cancel_backend(pid) ${WAITING}`);
    expect({ reply: await reply, attempts }).toEqual({ reply: unknown, attempts: 1 });
  });

  test('a write is acknowledged if the wait ends in time', async () => {
    const reply = write();
    await untilWaiting();
    await requireStandby('');
    expect(await reply).toEqual({ status: 200, data: { write: 'tag' } });
  });
});
