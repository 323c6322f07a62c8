import { createHash, randomUUID } from 'node:crypto';
import { HeaderMap } from '@apollo/server';
import type { LRUCache } from 'lru-cache';
import { toJson } from '../../json.js';
import type { Caller } from '../../operation/caller.js';
import type { Context } from '../../operation/context.js';

/** The host is part of the address. The others are Rowhouse's own, and say nothing of who is asking. */
const IMPERSONAL = ['host', 'x-request-id', 'x-rowhouse-debug', 'idempotency-key'];
const MAX_REMEMBERED = 50;

/**
 * Whom a reply is good for. A service may tell its callers apart by any header, so this notes those
 * that are read. A cache is asked before resolvers read theirs, so they are remembered for each query.
 */
export class Audience {
  /** Use it in place of the one that was given. */
  readonly caller: Caller;
  readonly #read = new Set<string>();
  #keyed: { query: string; names: readonly string[] } | undefined;

  constructor(
    private readonly original: Caller,
    private readonly readByQuery: LRUCache<string, readonly string[]>,
  ) {
    const headers = new Proxy(original.headers, {
      get: (target, name): unknown => (this.#note(name), Reflect.get(target, name)),
    });
    this.caller = { ...original, headers };
  }

  /** For `Vary`. */
  get headers(): string[] {
    return [...new Set([...this.#read, ...(this.#keyed?.names ?? [])])].sort();
  }

  /** The request's headers, as plugins get them. */
  headerMap(): HeaderMap {
    const map = new HeaderMap();
    for (const [name, value] of Object.entries(this.original.headers)) {
      if (value !== undefined) map.set(name, [value].flat().join(', '));
    }
    const [get, has] = [map.get.bind(map), map.has.bind(map)];
    map.get = (name) => (this.#note(name), get(name));
    map.has = (name) => (this.#note(name), has(name));
    return map;
  }

  /** The same for requests of one tenant and viewer that agree in the headers that this query reads. */
  digest(query: string, { tenant, viewer }: Context): string {
    const known = this.readByQuery.get(query) ?? [];
    const names = [...new Set(['cookie', ...known, ...this.#read])].sort();
    this.#keyed = { query, names };
    const values = names.map((name) => [name, this.original.headers[name]]);
    const text = JSON.stringify([tenant.id, describe(viewer), values]);
    return createHash('sha256').update(text).digest('base64url');
  }

  /** Whether a header was read that the digest leaves out. The query's next digest has it. */
  outgrewDigest(): boolean {
    const { headers } = this;
    if (!this.#keyed || headers.length === this.#keyed.names.length) return false;
    // Code that copies all headers reads whichever a client makes up.
    this.readByQuery.set(this.#keyed.query, headers.length > MAX_REMEMBERED ? [] : headers);
    return true;
  }

  #note(key: string | symbol): void {
    const name = typeof key === 'string' ? key.toLowerCase() : '';
    if (/^[\w-]+$/.test(name) && !IMPERSONAL.includes(name)) this.#read.add(name);
  }
}

/** With its roles, so that one who has lost a role gets none of its replies. */
function describe(viewer: Context['viewer']): string {
  try {
    return toJson(viewer);
  } catch {
    // It refers to itself, and nothing tells that two such are the same.
    return randomUUID();
  }
}
