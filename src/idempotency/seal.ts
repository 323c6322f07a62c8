import { createCipheriv, createDecipheriv, createHash, createHmac } from 'node:crypto';
import { hkdfSync, randomBytes } from 'node:crypto';

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** The same for equal JSON values, in whatever order their objects have their keys. */
export function digest(value: unknown): Buffer {
  return createHash('sha256').update(JSON.stringify(value, inOrder)).digest();
}

function inOrder(_: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Keeps what is stored with a key from all who lack the server's secret. */
export class Seal {
  readonly #secret: Buffer;

  constructor(secret: string) {
    // The secret itself signs tokens.
    this.#secret = Buffer.from(hkdfSync('sha256', secret, '', 'rowhouse idempotency keys', 32));
  }

  /** A digest against which no guess can be tested. */
  mark(value: unknown): Buffer {
    return createHmac('sha256', this.#secret).update(digest(value)).digest();
  }

  close(text: string, place: unknown): Buffer {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, this.mark({ place }), nonce);
    return Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]);
  }

  /** Undefined unless it was closed with this secret and for this place. */
  open(sealed: Buffer, place: unknown): string | undefined {
    if (sealed.length < NONCE_BYTES + TAG_BYTES) return undefined;
    const cipher = createDecipheriv(CIPHER, this.mark({ place }), sealed.subarray(0, NONCE_BYTES));
    cipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    const text = cipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES));
    try {
      cipher.final();
    } catch {
      // Node has no other way to say that the tag does not fit.
      return undefined;
    }
    return text.toString();
  }
}
