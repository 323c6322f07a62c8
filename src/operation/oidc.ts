export interface OidcOptions {
  issuer: string;
  audience: string;
  /** The claim that holds the tenant's slug. */
  tenantClaim: string;
}
