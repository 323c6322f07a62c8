import { EventEmitter } from 'node:events';
import type pg from 'pg';
import { WireRow } from './wire-row.js';

interface Listening {
  attachListeners(this: pg.Connection, stream: EventEmitter): void;
}

/** A message's type and length. The length counts itself. */
const HEAD = 5;
const DATA_ROW = 'D'.charCodeAt(0);

/** For a connection that is not open yet. Its rows become `WireRow`s, and `pg` parses all else. */
export function takeRowsFrom(connection: pg.Connection): void {
  const toPg = new EventEmitter();
  (connection as unknown as Listening).attachListeners.call(connection, toPg);

  /** Gives the length of the whole messages, which it has passed on. */
  function read(bytes: Buffer): number {
    const stretches: string[] = [];
    let at = 0;
    let passed = 0;
    for (let end; (end = at + sizeAt(bytes, at)) <= bytes.length; at = end) {
      if (bytes[at] !== DATA_ROW) continue;
      if (passed < at) toPg.emit('data', bytes.subarray(passed, at));
      connection.emit('dataRow', new WireRow(bytes, at + HEAD, stretches));
      passed = end;
    }
    if (passed < at) toPg.emit('data', bytes.subarray(passed, at));
    return at;
  }

  // No buffer is used twice, since rows are read from it later.
  let pieces: Buffer[] = [];
  let missing = 0;
  function onData(chunk: Buffer): void {
    pieces.push(chunk);
    if ((missing -= chunk.length) > 0) return;
    const bytes = pieces.length === 1 ? chunk : Buffer.concat(pieces);
    const end = read(bytes);
    pieces = end < bytes.length ? [bytes.subarray(end)] : [];
    missing = end + sizeAt(bytes, end) - bytes.length;
  }
  Object.assign(connection, {
    attachListeners: (stream) => void stream.on('data', onData),
  } satisfies Listening);
}

/** Of the message that starts here, as far as that is known yet. */
function sizeAt(bytes: Buffer, at: number): number {
  return at + HEAD > bytes.length ? HEAD : 1 + bytes.readUInt32BE(at + 1);
}
