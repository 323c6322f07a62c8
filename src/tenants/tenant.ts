import { domainToASCII } from 'node:url';
import { RowhouseError, badInput, quoted } from '../errors.js';

export const TENANT_STATUSES = ['ACTIVE', 'READ_ONLY', 'MAINTENANCE', 'SUSPENDED'] as const;
export type TenantStatus = (typeof TENANT_STATUSES)[number];

/** Where a tenant's tables are: in databases of its own, or in schemas of common ones. */
export const PLACEMENTS = ['DATABASE', 'SCHEMA'] as const;
export type Placement = (typeof PLACEMENTS)[number];

/** What a service sees of its tenant. */
export interface Tenant {
  /** Never reused, even when the slug is. */
  readonly id: string;
  readonly slug: string;
  readonly name: string;
}

export interface TenantRecord extends Tenant {
  readonly status: TenantStatus;
  readonly server: string;
  readonly placement: Placement;
  /** The server to which a move has begun. Rowhouse 0.1.0 takes such a tenant for read-only. */
  readonly movingTo: string | null;
  readonly domains: readonly string[];
  readonly requestsPerSecond: number | null;
  readonly monthlyQuota: number | null;
  readonly createdAt: Date;
  /** For each service, its database: a name, or `<database>/<schema>`. */
  readonly databases: Readonly<Record<string, string>>;
}

/** How host names lead to tenants. */
export interface HostNames {
  /** `<slug>.<baseDomain>` is a tenant's. */
  baseDomain: string;
  /** These are no tenant's, under the base domain or not. */
  apiHosts: readonly string[];
}

const DNS_LABEL = /^[a-z\d]([a-z\d-]{0,61}[a-z\d])?$/;
const MAX_DOMAINS = 100;

export function isSlug(text: string): boolean {
  return DNS_LABEL.test(text);
}

export function tenantNotFound(slug: string): RowhouseError {
  return new RowhouseError('TENANT_NOT_FOUND', `There is no tenant ${quoted(slug)}.`);
}

export function tenantExists(slug: string): RowhouseError {
  return new RowhouseError('CONFLICT', `The tenant "${slug}" exists already.`);
}

/** The host name that a slug would have, if the API has taken that. */
export function apiHostOf(slug: string, { baseDomain, apiHosts }: HostNames): string | undefined {
  return apiHosts.find((host) => host === `${slug}.${baseDomain}`);
}

/** The slug of a new tenant. */
export function checkSlug(text: string, names: HostNames): string {
  const slug = text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  const taken = apiHostOf(slug, names);
  if (taken) {
    throw badInput({ field: 'slug', message: `is reserved: ${taken} is in ROWHOUSE_API_HOSTS` });
  }
  if (isSlug(slug)) return slug;
  throw badInput({
    field: 'slug',
    message: 'must be 1 to 63 letters, digits and hyphens, with no hyphen at either end',
  });
}

export function checkName(text: string | null): string {
  const name = text?.trim();
  if (name && name.length <= 200 && !/\p{Cc}/u.test(name)) return name;
  throw badInput({ field: 'name', message: 'must be one line of 1 to 200 characters' });
}

/** As they arrive in a Host header: in lower case and punycode, without a final dot. */
export function checkDomains(
  texts: readonly string[] | null,
  { baseDomain, apiHosts }: HostNames,
): string[] {
  const refuse = (message: string): RowhouseError => badInput({ field: 'domains', message });
  if (!texts || texts.length > MAX_DOMAINS)
    throw refuse(`must be a list of at most ${MAX_DOMAINS}`);
  const domains = texts.map((text) => {
    const domain = /[/?#\\]/.test(text) ? '' : domainToASCII(text.trim()).replace(/\.$/, '');
    if (!/\.\D/.test(domain) || domain.length > 253 || !domain.split('.').every(isSlug)) {
      throw refuse(`has ${quoted(text)}, which is not a host name like blog.example.com`);
    }
    if (`.${domain}`.endsWith(`.${baseDomain}`)) {
      throw refuse(`has ${quoted(text)}, but names under ${baseDomain} go by slug`);
    }
    if (apiHosts.includes(domain)) {
      throw refuse(`has ${quoted(text)}, which is in ROWHOUSE_API_HOSTS`);
    }
    return domain;
  });
  return [...new Set(domains)];
}
