import fc from 'fast-check';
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
