import { randomUUID } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { RowhouseError } from '../errors.js';
import type { Directory } from '../tenants/directory.js';
import { tenantNotFound, type HostNames, type TenantRecord } from '../tenants/tenant.js';
import type { Client, Credentials } from './context.js';
import { isJwt, type IdentityProvider } from './oidc.js';
import { badToken, type Tokens } from './tokens.js';

/** Where an operation comes from. */
export interface Caller {
  requestId: string;
  client: Client;
  headers: IncomingHttpHeaders;
  /** Takes what to do if the caller goes away, and returns a function that withdraws it. */
  onGone?: (listener: () => void) => () => void;
}

export interface Identity {
  tenant: TenantRecord | undefined;
  credentials: Credentials;
}

interface Registry extends HostNames {
  directory: Directory;
  tokens: Tokens;
}

const ANONYMOUS: Credentials = { operator: false, claims: undefined, token: undefined };

export function header(headers: IncomingHttpHeaders, name: string): string | undefined {
  const value = headers[name];
  return (typeof value === 'string' && value.trim()) || undefined;
}

/** An id that could not go into a header, a log and the audit trail as it is gets replaced. */
export function requestIdOf(headers: IncomingHttpHeaders): string {
  const given = header(headers, 'x-request-id');
  return given && /^[!-~]{1,128}$/.test(given) ? given : randomUUID();
}

export function callerOf(headers: IncomingHttpHeaders, requestId = requestIdOf(headers)): Caller {
  const short = (name: string): string | null => header(headers, name)?.slice(0, 256) ?? null;
  const client = { name: short('apollographql-client-name'), userAgent: short('user-agent') };
  return { requestId, client, headers };
}

function bearerToken(headers: IncomingHttpHeaders): string | undefined {
  const authorization = header(headers, 'authorization');
  if (!authorization) return undefined;
  const token = /^bearer +(\S+)$/i.exec(authorization)?.[1];
  if (!token) throw badToken('The authorization header must be "Bearer <token>".');
  return token;
}

export function requireOperator(tokens: Tokens, headers: IncomingHttpHeaders): Identity {
  const token = bearerToken(headers);
  if (!token || !tokens.isOperator(token)) throw badToken("This needs the operator's token.");
  return { tenant: undefined, credentials: { ...ANONYMOUS, operator: true } };
}

/** Finds the tenant by header, host name and token. Those that are present must agree. */
export async function identify(
  registry: Registry,
  service: string,
  headers: IncomingHttpHeaders,
  provider: IdentityProvider | undefined,
): Promise<Identity> {
  const { directory, tokens } = registry;
  let credentials = ANONYMOUS;
  let byToken: TenantRecord | undefined;
  let claimed: string | undefined;
  const token = bearerToken(headers);
  if (token && tokens.isOwn(token)) {
    const grant = await tokens.verify(token);
    byToken = await directory.byId(grant.tenantId);
    if (!byToken || grant.service !== service) throw badToken();
    credentials = { ...ANONYMOUS, claims: grant.claims };
    claimed = byToken.slug;
  } else if (token && tokens.isOperator(token)) {
    credentials = { ...ANONYMOUS, operator: true };
  } else if (token && provider && isJwt(token)) {
    const { identity, slug } = await provider.verify(token);
    credentials = { ...ANONYMOUS, identity };
    claimed = slug;
  } else if (token) credentials = { ...ANONYMOUS, token };

  const byHeader = header(headers, 'x-tenant')?.toLowerCase();
  const byHost = await slugOfHost(registry, headers.host ?? '');
  const slug = byHeader ?? byHost ?? claimed;
  if (slug === undefined) return { tenant: undefined, credentials };
  if ((byHost ?? slug) !== slug || (claimed ?? slug) !== slug) {
    const message = 'The x-tenant header, the host name and the token must name the same tenant.';
    throw new RowhouseError('TENANT_MISMATCH', message);
  }
  const tenant = byToken ?? (await directory.bySlug(slug));
  if (!tenant) throw tenantNotFound(slug);
  return { tenant, credentials };
}

async function slugOfHost(
  { directory, baseDomain, apiHosts }: Registry,
  hostHeader: string,
): Promise<string | undefined> {
  const host = hostHeader.toLowerCase().replace(/\.?(:\d+)?$/, '');
  if (apiHosts.includes(host)) return undefined;
  if (host.endsWith(`.${baseDomain}`)) return host.slice(0, -baseDomain.length - 1);
  const isAddress = !/\.\D/.test(host);
  return isAddress || host === baseDomain ? undefined : (await directory.byDomain(host))?.slug;
}
