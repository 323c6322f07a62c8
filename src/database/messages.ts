// The messages of PostgreSQL's extended query protocol that a flight sends. Each is a string with one
// character for each byte, since joining strings costs far less than a buffer for each.

/** A parameter's text, or the texts of an array's items. */
export type Value = string | readonly string[];

export const DESCRIBE = message('D', 'P\0');
export const EXECUTE = message('E', `\0${int32(0)}`);
export const SYNC = message('S', '');

export function parse(name: string, text: string): string {
  return message('P', `${name}\0${bytesOf(text)}\0${int16(0)}`);
}

/** Without format codes, both the values and the rows are text. */
export function bind(name: string, values: readonly (Value | null)[]): string {
  let body = `\0${name}\0${int16(0)}${int16(values.length)}`;
  for (const value of values) {
    const text = typeof value === 'string' || value === null ? value : arrayText(value);
    const bytes = bytesOf(text ?? '');
    body += int32(text === null ? -1 : bytes.length) + bytes;
  }
  return message('B', body + int16(0));
}

export function close(name: string): string {
  return message('C', `S${name}\0`);
}

function arrayText(items: readonly string[]): string {
  if (items.length === 0) return '{}';
  const isSafe = !/["\\]/.test(items.join(''));
  const escaped = isSafe ? items : items.map((item) => item.replace(/["\\]/g, '\\$&'));
  return `{"${escaped.join('","')}"}`;
}

function bytesOf(text: string): string {
  return /[\x80-\uffff]/.test(text) ? Buffer.from(text).toString('latin1') : text;
}

function message(type: string, body: string): string {
  return type + int32(4 + body.length) + body;
}

function int16(number: number): string {
  return String.fromCharCode((number >>> 8) & 255, number & 255);
}

function int32(number: number): string {
  return int16(number >>> 16) + int16(number);
}
