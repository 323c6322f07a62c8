import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import pg from 'pg';
import { takeRowsFrom } from '../../src/database/answers.js';
import { connectTo, useServer } from '../support/server.js';

const server = useServer();

const values = fc.oneof(
  fc.string({ maxLength: 70, size: 'max' }),
  fc.string({ unit: 'grapheme' }),
  fc.integer({ min: 120, max: 9000 }).map((length) => 'x'.repeat(length)),
  fc.constant(null),
);

test('a connection reads the rows that plain `pg` reads', async () => {
  const plain = await connectTo(server.env.DATABASE_URL);
  // Repeated, so that answers come in many pieces.
  const text = `SELECT n, a, b FROM unnest($1::text[], $2::text[]) t(a, b), generate_series(1, $3) n`;
  const column = fc.array(values, { maxLength: 30 });
  const property = fc.asyncProperty(column, column, fc.nat(60), async (...given) => {
    const [ours, theirs] = await Promise.all(
      [server.fleet.control, plain].map((client) => client.query(text, given)),
    );
    expect(JSON.stringify(ours.rows)).toBe(JSON.stringify(theirs.rows));
  });
  await fc.assert(property, { seed: 17, numRuns: 60 }).finally(() => plain.end());
});

test('a flight sends the values that plain `pg` sends', async () => {
  const plain = await connectTo(server.env.DATABASE_URL);
  const { pool, database } = server.fleet.servers.control;
  const word = fc.oneof(
    values.filter((value) => value !== null),
    fc.string({ unit: fc.constantFrom(...'"\\,{} é', 'NULL', '\ud800') }),
    fc.constant('ü'.repeat(40_000)),
  );
  const text = `SELECT 'größe', $1::text, $2::text[]::text`;
  const property = fc.asyncProperty(word, fc.array(word, { maxLength: 4 }), async (...values) => {
    const [ours] = await pool.borrow(database, (one) => one.sendText({ text, values }));
    const theirs = await plain.query({ text, values, rowMode: 'array' });
    expect(ours.fields).toEqual(theirs.rows[0]);
  });
  await fc.assert(property, { seed: 17, numRuns: 100 }).finally(() => plain.end());
});

test('a SELECT in a flight gives what plain `pg` gives', async () => {
  const plain = await connectTo(server.env.DATABASE_URL);
  const { pool, database } = server.fleet.servers.control;
  const text = `SELECT $1::text AS "é", $2::float8, $3::bool, $4::int8, $5::bytea, n FROM generate_series(1, $6) n`;
  const kinds = [
    values,
    fc.double(),
    fc.boolean(),
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    fc.uint8Array(),
  ];
  const given = fc.tuple(...kinds.map((kind) => fc.option(kind, { freq: 2 })), fc.nat(3));
  const property = fc.asyncProperty(given, async (values) => {
    const statement = { text, values, rowMode: 'array', prepare: true, isSelect: true };
    const ours = await pool.borrow(database, (one) => one.send(statement));
    const { command, rowCount, fields, rows } = await plain.query(statement);
    expect(ours).toMatchObject({ command, rowCount, fields, rows });
  });
  await fc.assert(property, { seed: 17, numRuns: 100 }).finally(() => plain.end());
});

test('an answer reads as it does in `pg`, wherever its packets end', async () => {
  const plain = await connectTo(server.env.DATABASE_URL);
  const packets = [];
  plain.connection.stream.on('data', (packet) => packets.push(packet));
  await plain.query(`SELECT n, repeat('é', n * n), NULL FROM generate_series(0, 9) n; SELECT`);
  const answer = Buffer.concat(packets);
  await plain.end();

  function heard(chunks, prepare) {
    const [connection, stream, messages] = [new pg.Connection(), new PassThrough(), []];
    prepare?.(connection);
    connection.attachListeners(stream);
    for (const name of ['rowDescription', 'dataRow', 'commandComplete', 'readyForQuery']) {
      connection.on(name, (message) => messages.push([name, message]));
    }
    for (const chunk of chunks) stream.emit('data', Buffer.from(chunk));
    return messages.map(([name, { fields, text }]) => [name, fields ?? text]);
  }
  const whole = heard([answer]);
  expect(whole).toHaveLength(16);
  for (let size = 1; size < 200; size++) {
    const starts = Array.from({ length: Math.ceil(answer.length / size) }, (_, n) => n * size);
    const chunks = starts.map((start) => answer.subarray(start, start + size));
    expect(JSON.stringify(heard(chunks, takeRowsFrom))).toBe(JSON.stringify(whole));
  }
});
