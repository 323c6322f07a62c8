/** They describe the body or the connection, which a resolver does not make. */
const RESERVED = /^(connection|content-(encoding|length|type)|transfer-encoding|upgrade)$/i;

/** `ctx.response.headers`. What could not be sent is refused here, before anything is committed. */
export class ResponseHeaders extends Headers {
  override set = (name: string, value: string): void =>
    Headers.prototype.set.call(this, sendable(name, value), value);

  override append = (name: string, value: string): void =>
    Headers.prototype.append.call(this, sendable(name, value), value);
}

/** `later` goes over `earlier`, except that cookies add up. */
export function joined(earlier: Headers | undefined, later: Headers): Headers {
  if (!earlier) return later;
  for (const [name, value] of later) earlier[name === 'set-cookie' ? 'append' : 'set'](name, value);
  return earlier;
}

/** `Headers` lets control characters pass, at which Node would fail the reply. */
export function isHeaderValue(value: string): boolean {
  return /^[\t -~\x80-\xff]*$/.test(value);
}

function sendable(name: string, value: string): string {
  if (RESERVED.test(name)) throw new TypeError(`Rowhouse sets the header "${name}" itself.`);
  // The value may be a secret, so the message leaves it out.
  if (isHeaderValue(value)) return name;
  throw new TypeError(
    `The value of the header "${name}" has a character that HTTP cannot carry. Use encodeURIComponent.`,
  );
}
