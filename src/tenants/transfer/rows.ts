// Rows travel in the text format of COPY.
import { pipeline } from 'node:stream/promises';
import copy from 'pg-copy-streams';
import type { Connection } from '../../database/connection.js';

export function copyOut(connection: Connection, query: string): AsyncIterable<Buffer> {
  const { client } = connection;
  // pg-copy-streams takes the socket over from pg, and refuses one that has a second listener.
  const { stream } = client.connection;
  for (const listener of stream.listeners('data').slice(1)) stream.off('data', listener as never);
  return client.query(copy.to(connection.translate(`COPY (${query}) TO STDOUT`)));
}

/** `target` is a table, with or without a list of columns. */
export function copyIn(
  connection: Connection,
  target: string,
  rows: AsyncIterable<Buffer>,
): Promise<void> {
  return pipeline(
    rows,
    connection.client.query(copy.from(connection.translate(`COPY ${target} FROM STDIN`))),
  );
}
