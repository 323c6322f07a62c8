import { setTimeout as sleep } from 'node:timers/promises';
import { createRemoteJWKSet, type JWTVerifyGetKey } from 'jose';
import { RowhouseError, quoted } from '../errors.js';
import type { Log } from '../log.js';
import { settlesWithin } from '../time.js';

/** So long a key that the provider has withdrawn may still be accepted. */
const MAX_AGE_MS = 5 * 60_000;
/** Between two fetches, however many tokens name keys that nobody has. */
const PAUSE_MS = 1000;
/** Between two fetches from a provider that is down, while its known keys will do. */
const RETRY_MS = 30_000;
const TIMEOUT_MS = 3000;
/** So long a request waits for new keys when it could do with the old ones. */
const PATIENCE_MS = 1000;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** Whoever can change the keys on their way can sign in as anybody. */
export function isSecure({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || (protocol === 'http:' && LOOPBACK.test(hostname));
}

/**
 * This process's copy of an identity provider's public keys. jose's own cache would not do: it drops
 * them while the provider is down, and then asks again for each token.
 */
export class ProviderKeys {
  #keys: JWTVerifyGetKey | undefined;
  #address: URL | undefined;
  #fetching: Promise<JWTVerifyGetKey> | undefined;
  #askedAt = -Infinity;
  #failing = false;

  constructor(
    private readonly issuer: string,
    private readonly log: Log,
  ) {}

  /** The last keys stand while the provider is down. Rejects only if there have never been any. */
  async current(): Promise<JWTVerifyGetKey> {
    if (!this.#keys) return this.renew();
    const age = Date.now() - this.#askedAt;
    if (this.#failing) {
      // A failure is logged where it happens.
      if (age > RETRY_MS) this.renew().catch(() => undefined);
    } else if (age > MAX_AGE_MS) await settlesWithin(this.renew(), PATIENCE_MS);
    return this.#keys;
  }

  /** The keys that the provider has now. Concurrent callers share one fetch. */
  renew(): Promise<JWTVerifyGetKey> {
    return (this.#fetching ??= this.#fetch().finally(() => {
      this.#askedAt = Date.now();
      this.#fetching = undefined;
    }));
  }

  async #fetch(): Promise<JWTVerifyGetKey> {
    // To refuse instead would turn away the first tokens of a new key. The clock may be set back.
    await sleep(Math.max(0, Math.min(PAUSE_MS, this.#askedAt + PAUSE_MS - Date.now())));
    try {
      const keys = createRemoteJWKSet((this.#address ??= await discoverKeys(this.issuer)), {
        timeoutDuration: TIMEOUT_MS,
        cacheMaxAge: Infinity,
        cooldownDuration: Infinity,
      });
      await keys.reload();
      this.#failing = false;
      return (this.#keys = keys);
    } catch (err) {
      this.log.warn({ err, issuer: this.issuer }, "The identity provider's keys cannot be read");
      this.#failing = true;
      // They may have moved.
      this.#address = undefined;
      const message = 'The token cannot be checked, since the identity provider does not answer.';
      throw new RowhouseError('IDENTITY_PROVIDER_UNAVAILABLE', message);
    }
  }
}

async function discoverKeys(issuer: string): Promise<URL> {
  const url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const response = await fetch(url, {
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const text = await response.text();
  if (response.status !== 200)
    throw new Error(`${url} answers with the status ${response.status}.`);
  const { issuer: named, jwks_uri: keys } = JSON.parse(text) as Record<string, unknown>;
  if (named !== issuer) {
    throw new Error(
      `${url} names the issuer ${quoted(String(named))}. \`oidc.issuer\` must be the same.`,
    );
  }
  const address = typeof keys === 'string' && URL.canParse(keys) && new URL(keys);
  if (
    address &&
    isSecure(address) &&
    [new URL(issuer).protocol, 'https:'].includes(address.protocol)
  )
    return address;
  throw new Error(`${url} has no jwks_uri with https.`);
}
