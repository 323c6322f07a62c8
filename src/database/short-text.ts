// `pg` makes each value of a row with a call into Node's C++, which costs more than all else that it
// does for a short one. Here one call decodes a stretch of the answer, and short values are cut from that.
import type { Readable } from 'node:stream';
import pg from 'pg';
import { DatabaseError } from 'pg-protocol';
import { BufferReader } from 'pg-protocol/dist/buffer-reader.js';
import { Parser } from 'pg-protocol/dist/parser.js';

interface Place {
  buffer: Buffer;
  offset: number;
}

const SHORT = 64;
/** A value that is cut from a stretch may keep all of it in memory. */
const STRETCH = 2048;

class Reader extends BufferReader {
  #stretch = '';
  #start = 0;

  /** The parser uses its buffers again. */
  forget(): void {
    this.#stretch = '';
    this.#start = 0;
  }

  override string(length: number): string {
    const place = this as unknown as Place;
    const { buffer, offset } = place;
    const end = offset + length;
    if (length > SHORT || !isAscii(buffer, offset, end)) return super.string(length);
    if (end > this.#start + this.#stretch.length) {
      this.#start = offset;
      this.#stretch = buffer.toString('latin1', offset, offset + STRETCH);
    }
    place.offset = end;
    return this.#stretch.slice(offset - this.#start, end - this.#start);
  }
}

function isAscii(buffer: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if ((buffer[at] as number) > 127) return false;
  return true;
}

/** For a connection that is not open yet. */
export function cutShortText(connection: pg.Connection): void {
  // With a copy of pg-protocol of its own, `pg` would not know the errors of ours.
  if (DatabaseError !== pg.DatabaseError) return;
  function attachListeners(stream: Readable): void {
    const reader = new Reader();
    const parser = new Parser();
    Object.assign(parser, { reader });
    stream.on('data', (chunk: Buffer) => {
      reader.forget();
      parser.parse(chunk, (message) => {
        connection.emit(message.name === 'error' ? 'errorMessage' : message.name, message);
      });
    });
  }
  Object.assign(connection, { attachListeners });
}
