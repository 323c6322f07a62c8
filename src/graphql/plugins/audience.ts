import { createHash } from 'node:crypto';
import type { Caller } from '../../operation/caller.js';
import type { Context } from '../../operation/context.js';

/** Rowhouse's own, which say nothing of who is asking. */
const IMPERSONAL = [
  'x-request-id',
  'x-rowhouse-debug',
  'idempotency-key',
  'apollographql-client-name',
];

/**
 * Whom a reply is good for. A service may tell its viewers apart by any header, so this notes those
 * that are read.
 */
export class Audience {
  /** Use it in place of the one that was given. */
  readonly caller: Caller;
  readonly #read = new Set<string>();

  constructor(private readonly original: Caller) {
    const headers = new Proxy(original.headers, {
      get: (target, name): unknown => {
        if (typeof name === 'string' && /^[\w-]+$/.test(name)) this.#read.add(name);
        return Reflect.get(target, name);
      },
    });
    this.caller = { ...original, headers };
  }

  /** For `Vary`. The host is part of the address. */
  get headers(): string[] {
    return [...this.#read].filter((name) => name !== 'host' && !IMPERSONAL.includes(name)).sort();
  }

  /** The same for requests of one tenant and viewer, that agree in the headers read so far. */
  digest({ tenant, viewer }: Context): string {
    const values = ['cookie', ...this.headers].map((name) => [name, this.original.headers[name]]);
    const text = JSON.stringify([tenant.id, viewer?.name, values]);
    return createHash('sha256').update(text).digest('base64url');
  }
}
