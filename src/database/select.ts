import pg from 'pg';
import type { TextStatement } from './flight.js';
import type { WireRow } from './wire-row.js';

type Parse = (text: string) => unknown;
type Plain = string | number | boolean | bigint | null;

interface Select {
  text: string;
  values?: unknown[] | undefined;
  types?: pg.CustomTypesConfig;
}

const PLAIN = new Set(['string', 'number', 'boolean', 'bigint']);

/**
 * What `pg` gives for a SELECT with `rowMode: 'array'`, by way of a flight, so that it needs no answer
 * apart from BEGIN's. Undefined if it has a value that only `pg` knows how to write.
 */
export function selectInFlight(
  { text, values = [], types = pg.types }: Select,
  send: (statement: TextStatement) => Promise<WireRow[]>,
): Promise<pg.QueryResult> | undefined {
  if (!values.every(isPlain)) return undefined;
  let fields: pg.FieldDef[] = [];
  const texts = values.map((value) => (value === null ? null : String(value)));
  return send({ text, values: texts, onColumns: (columns) => (fields = columns) }).then((wire) => {
    const parsers = fields.map(
      ({ dataTypeID }) => types.getTypeParser(dataTypeID, 'text') as Parse,
    );
    const rows = wire.map((row) => {
      row.rewind();
      return parsers.map((parse) => (row.next() ? parse(row.text()) : null));
    });
    return { command: 'SELECT', rowCount: rows.length, oid: 0, fields, rows };
  });
}

function isPlain(value: unknown): value is Plain {
  return value === null || PLAIN.has(typeof value);
}
