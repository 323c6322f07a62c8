import { decodeJwt, decodeProtectedHeader, errors, jwtVerify } from 'jose';
import type { JWTPayload, JWTVerifyGetKey } from 'jose';
import { LRUCache } from 'lru-cache';
import { quoted } from '../errors.js';
import type { Log } from '../log.js';
import { isSlug } from '../tenants/tenant.js';
import type { Claims } from './context.js';
import { ProviderKeys, isSecure } from './provider-keys.js';
import { badToken, expiredToken } from './tokens.js';

export interface OidcOptions {
  /** Exactly as tokens have it in `iss`. */
  issuer: string;
  /** What tokens for this service have in `aud`. */
  audience: string;
  /** The claim that holds the tenant's slug. */
  tenantClaim: string;
}

const OPTIONS = ['issuer', 'audience', 'tenantClaim'] as const;
/** None with a shared secret: the provider's keys are public. */
const ALGORITHMS = [
  ...['RS', 'PS', 'ES'].flatMap((family) => [256, 384, 512].map((bits) => family + bits)),
  ...['EdDSA', 'Ed25519'],
];
/** For `nbf`: a new token must not fail because the provider's clock is ahead. */
const SKEW_SECONDS = 30;

/** What is wrong with a service's `oidc`, to follow the service's name in a sentence. */
export function oidcProblem(service: {
  oidc?: OidcOptions;
  authenticate?: unknown;
}): string | undefined {
  const { oidc, authenticate } = service;
  if (oidc === undefined) return undefined;
  // An unset variable would turn a check off.
  const missing = OPTIONS.find((name) => typeof oidc?.[name] !== 'string' || !oidc[name].trim());
  if (missing) return `needs a text as \`oidc.${missing}\``;
  const unknown = Object.keys(oidc).find((name) => !OPTIONS.some((known) => known === name));
  if (unknown) return `has \`oidc.${unknown}\`, but the options are ${OPTIONS.join(', ')}`;
  if (!URL.canParse(oidc.issuer) || /[\s?#]|\/\/[^/]*@|\/\.well-known\//.test(oidc.issuer)) {
    return 'needs a URL like https://login.example.com as `oidc.issuer`, as its tokens have it in `iss`';
  }
  if (!isSecure(new URL(oidc.issuer)))
    return 'needs https for `oidc.issuer`, unless that is on loopback';
  return authenticate
    ? undefined
    : 'needs `authenticate` for `oidc`, to make a viewer of the claims';
}

/** Any other bearer token, such as an API key, is the service's own to check. */
export function isJwt(token: string): boolean {
  return token.split('.').length === 3;
}

/** Checks the tokens that an identity provider has issued for one service. */
export class IdentityProvider {
  readonly #keys: ProviderKeys;
  /** Checking a signature takes a trip to the thread pool. An entry holds for its keys alone. */
  readonly #verified = new LRUCache<string, { claims: JWTPayload; keys: JWTVerifyGetKey }>({
    max: 10_000,
  });

  constructor(
    private readonly options: OidcOptions,
    log: Log,
  ) {
    this.#keys = new ProviderKeys(options.issuer, log);
  }

  async verify(token: string): Promise<{ identity: Claims; slug: string }> {
    const known = this.#verified.get(token);
    const identity =
      known && known.keys === (await this.#keys.current())
        ? known.claims
        : await this.#check(token).catch(refuse);
    if (Date.now() >= (identity.exp ?? 0) * 1000) throw expiredToken();
    const { tenantClaim } = this.options;
    const slug = identity[tenantClaim];
    // Not in another case: to the provider, "Acme" may be another customer than "acme".
    if (typeof slug === 'string' && isSlug(slug)) return { identity, slug };
    throw badToken(`The token needs a tenant's slug in the claim ${quoted(tenantClaim)}.`);
  }

  async #check(token: string): Promise<JWTPayload> {
    const { issuer, audience } = this.options;
    // Another issuer's token is wrong whether or not this one is up, and is no reason to ask it.
    if (decodeJwt(token).iss !== issuer) throw wrongClaim('iss');
    const checkWith = async (source: () => Promise<JWTVerifyGetKey>): Promise<JWTPayload> => {
      let keys!: JWTVerifyGetKey;
      // jose asks for the key only once it has accepted the header.
      const getKey: JWTVerifyGetKey = async (...parts) => (keys = await source())(...parts);
      const { payload: claims } = await jwtVerify(token, getKey, {
        issuer,
        audience,
        algorithms: ALGORITHMS,
        requiredClaims: ['exp'],
        clockTolerance: SKEW_SECONDS,
      });
      this.#verified.set(token, { claims, keys });
      return claims;
    };
    try {
      return await checkWith(() => this.#keys.current());
    } catch (error) {
      if (!mayBeNewKey(token, error)) throw error;
      return checkWith(() => this.#keys.renew());
    }
  }
}

/** A provider that has one key at a time need not name it. */
function mayBeNewKey(token: string, error: unknown): boolean {
  if (error instanceof errors.JWKSNoMatchingKey) return true;
  return (
    error instanceof errors.JWSSignatureVerificationFailed && !decodeProtectedHeader(token).kid
  );
}

function refuse(error: unknown): never {
  if (error instanceof errors.JWTExpired) throw expiredToken();
  if (error instanceof errors.JWTClaimValidationFailed) throw wrongClaim(error.claim);
  throw error instanceof errors.JOSEError ? badToken() : error;
}

function wrongClaim(claim: string): Error {
  return badToken(`The token's claim "${claim}" is missing, or is not accepted here.`);
}
