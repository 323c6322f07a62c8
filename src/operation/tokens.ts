import { createHash, timingSafeEqual } from 'node:crypto';
import { SignJWT, errors, jwtVerify } from 'jose';
import { LRUCache } from 'lru-cache';
import { RowhouseError } from '../errors.js';
import type { Claims } from './context.js';

export interface Grant {
  tenantId: string;
  service: string;
  claims: Claims;
  expiresAt: number;
}

const HEADER = { alg: 'HS256', typ: 'rowhouse+jwt' };
const PREFIX = `${Buffer.from(JSON.stringify(HEADER)).toString('base64url')}.`;

export function badToken(message = 'The token is not valid. Sign in again.'): RowhouseError {
  return new RowhouseError('UNAUTHENTICATED', message, { status: 401 });
}

export function expiredToken(): RowhouseError {
  return badToken('The token has expired. Sign in again.');
}

/** Signs and checks users' tokens, and recognises the operator's. */
export class Tokens {
  readonly #key: Uint8Array;
  readonly #operator: Buffer;
  /** Checking a signature takes a trip to the thread pool. Only valid tokens get in here. */
  readonly #verified = new LRUCache<string, Grant>({ max: 10_000 });

  constructor(secret: string, operatorToken: string) {
    this.#key = new TextEncoder().encode(secret);
    this.#operator = digest(operatorToken);
  }

  isOperator(token: string): boolean {
    return timingSafeEqual(digest(token), this.#operator);
  }

  /** Whether the token says that it is one of ours. */
  isOwn(token: string): boolean {
    return token.startsWith(PREFIX);
  }

  sign({ tenantId, service, claims, expiresAt }: Grant): Promise<string> {
    return new SignJWT({ tenant: tenantId, claims })
      .setProtectedHeader(HEADER)
      .setAudience(service)
      .setExpirationTime(Math.ceil(expiresAt / 1000))
      .sign(this.#key);
  }

  async verify(token: string): Promise<Grant> {
    const known = this.#verified.get(token);
    if (known && Date.now() < known.expiresAt) return known;
    try {
      const { payload } = await jwtVerify<{ tenant: string; claims: Claims }>(token, this.#key, {
        algorithms: [HEADER.alg],
        typ: HEADER.typ,
      });
      const { tenant: tenantId, claims, aud, exp = 0 } = payload;
      const grant = { tenantId, service: String(aud), claims, expiresAt: exp * 1000 };
      this.#verified.set(token, grant);
      return grant;
    } catch (error) {
      if (error instanceof errors.JWTExpired) throw expiredToken();
      throw error instanceof errors.JOSEError ? badToken() : error;
    }
  }
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
