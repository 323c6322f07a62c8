import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { createSecureContext, type ConnectionOptions, type SecureVersion } from 'node:tls';
import type pg from 'pg';
import { parseIntoClientConfig } from 'pg-connection-string';
import { codeOf, messageOf } from '../errors.js';

type Parameters = Readonly<Record<string, string | undefined>>;
/** Whether a connection is encrypted, and how much of the server's certificate is checked. */
type Mode = 'disable' | 'no-verify' | 'verify-ca' | 'verify-full';

const VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];
const IS_TLS = /^(ssl|requiressl$|uselibpqcompat$|channel_binding$|gssencmode$)/i;

/** The parameters of `pg`, libpq and Prisma that can be honoured. Most take only some values. */
const PARAMETERS: Record<string, { variable?: string; values?: readonly string[] } | undefined> = {
  ssl: { values: ['true', '1', 'false', '0', 'no-verify'] },
  sslmode: {
    variable: 'PGSSLMODE',
    values: ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'],
  },
  requiressl: { variable: 'PGREQUIRESSL', values: ['0', '1'] },
  uselibpqcompat: { values: ['true', 'false'] },
  sslaccept: { values: ['strict', 'accept_invalid_certs'] },
  sslrootcert: { variable: 'PGSSLROOTCERT' },
  sslcrl: { variable: 'PGSSLCRL' },
  sslcrldir: { variable: 'PGSSLCRLDIR', values: [] },
  sslcert: { variable: 'PGSSLCERT' },
  sslkey: { variable: 'PGSSLKEY' },
  sslidentity: {},
  sslpassword: {},
  sslcertmode: { variable: 'PGSSLCERTMODE', values: ['allow', 'disable'] },
  sslnegotiation: { variable: 'PGSSLNEGOTIATION', values: ['postgres', 'direct'] },
  sslsni: { variable: 'PGSSLSNI', values: ['1'] },
  sslcompression: { variable: 'PGSSLCOMPRESSION', values: ['0'] },
  ssl_min_protocol_version: { variable: 'PGSSLMINPROTOCOLVERSION', values: VERSIONS },
  ssl_max_protocol_version: { variable: 'PGSSLMAXPROTOCOLVERSION', values: VERSIONS },
  channel_binding: { variable: 'PGCHANNELBINDING', values: ['disable', 'prefer', 'require'] },
  gssencmode: { variable: 'PGGSSENCMODE', values: ['disable', 'prefer'] },
};

/**
 * What `pg` needs to connect to a URL. Its own parser drops the TLS parameters that it does not
 * know, and then connects in plain text. This throws instead, with a message that follows the
 * setting's name and repeats no value.
 */
export function clientConfig(url: string): pg.ClientConfig {
  const { tls, rest } = split(url);
  for (const [name, value] of Object.entries(tls)) check(name, value, name);
  const mode = modeOf(tls);
  const config = parseIntoClientConfig(rest);
  if (!mode) return config;
  if (mode === 'disable') return { ...config, ssl: false };
  return {
    ...config,
    ssl: tlsOptions(tls, mode),
    ...(tls.sslnegotiation === 'direct' && { sslnegotiation: 'direct' }),
    ...(/^(prefer|require)$/.test(tls.channel_binding ?? '') && { enableChannelBinding: true }),
  };
}

/** The URL, with libpq's TLS variables for what it leaves open. `pg` reads only two of them. */
export function withTlsVariables(url: string, variables: Parameters): string {
  const { tls } = split(url);
  const decided = modeOf(tls) !== undefined;
  const added = new URLSearchParams();
  for (const [name, { variable = '' } = {}] of Object.entries(PARAMETERS)) {
    const value = variables[variable];
    if (!value || tls[name] || (decided && (name === 'sslmode' || name === 'requiressl'))) continue;
    check(name, value, variable);
    // With this variable, both `pg` and libpq connect in plain text.
    added.set(name, variable === 'PGSSLMODE' && value === 'allow' ? 'disable' : value);
  }
  return extended(url, added);
}

/** The same connection in the words of Prisma's schema engine, which ignores those of the others. */
export function prismaUrl(url: string): string {
  const { tls, rest } = split(url);
  const mode = modeOf(tls);
  if (!mode) return rest;
  if (mode === 'disable') return extended(rest, new URLSearchParams({ sslmode: mode }));
  const authority = tls[authorityParameter(tls)];
  const added = new URLSearchParams({
    sslmode: 'require',
    sslaccept: mode === 'no-verify' ? 'accept_invalid_certs' : 'strict',
    ...(authority && authority !== 'system' && { sslcert: resolve(authority) }),
    ...(tls.sslidentity && { sslidentity: resolve(tls.sslidentity) }),
    ...(tls.sslpassword && { sslpassword: tls.sslpassword }),
    ...(tls.channel_binding && { channel_binding: tls.channel_binding }),
  });
  return extended(rest, added);
}

function split(url: string): { tls: Record<string, string>; rest: string } {
  const [base = '', query = ''] = url.split(/\?(.*)/s);
  const tls: Record<string, string> = {};
  const others = query.split('&').filter((pair) => {
    const [[name, value] = ['', '']] = new URLSearchParams(pair);
    if (!IS_TLS.test(name)) return pair !== '';
    if (value) tls[name] = value;
    return false;
  });
  return { tls, rest: others.length > 0 ? `${base}?${others.join('&')}` : base };
}

function extended(url: string, added: URLSearchParams): string {
  return added.size > 0 ? `${url}${url.includes('?') ? '&' : '?'}${added.toString()}` : url;
}

function check(name: string, value: string, calledAs: string): void {
  const { values } = PARAMETERS[name] ?? { values: [] };
  if (!values || values.includes(value)) return;
  throw new Error(
    values.length > 0
      ? `has a value of ${calledAs} that is not supported. Use one of: ${values.join(', ')}`
      : `has ${calledAs}, which is not supported. Remove it`,
  );
}

/** Undefined if nothing is said about TLS. */
function modeOf(tls: Parameters): Mode | undefined {
  const mode = statedMode(tls);
  const demands = {
    ssl: /^(true|1|no-verify)$/.test(tls.ssl ?? ''),
    requiressl: tls.requiressl === '1',
    sslnegotiation: tls.sslnegotiation === 'direct',
    channel_binding: tls.channel_binding === 'require',
  };
  const [demand] = Object.entries(demands).find(([, made]) => made) ?? [];
  if (demand && mode === 'disable') {
    throw new Error(`turns TLS off, and asks for it with ${demand}. Remove one of the two`);
  }
  if (mode === 'disable' || mode === 'verify-full') return mode;
  if (mode && tls.sslrootcert === 'system') {
    throw new Error('has sslrootcert=system, which needs sslmode=verify-full');
  }
  // `pg` binds the channel if the server offers to, but does not insist. A checked certificate
  // proves the same: that no other party is in between.
  if (mode === 'no-verify' && demands.channel_binding) {
    throw new Error('has channel_binding=require, which needs sslmode=verify-full');
  }
  const implied = tls.sslaccept ?? tls.sslrootcert ?? tls.sslcert ?? tls.sslkey ?? tls.sslidentity;
  return mode ?? ((demand ?? implied ?? tls.sslcrl) ? 'verify-full' : undefined);
}

/** As for `pg`, every `sslmode` that encrypts checks the certificate, unless more is said. */
function statedMode(tls: Parameters): Mode | undefined {
  const { ssl, sslmode, sslaccept, sslrootcert } = tls;
  if (sslmode === 'disable' || sslmode === 'verify-full') return sslmode;
  if (sslaccept === 'strict') return 'verify-full';
  if (sslmode === 'no-verify') return sslmode;
  if (sslaccept && sslmode !== 'verify-ca') return 'no-verify';
  if (!sslmode) {
    if (ssl === 'no-verify' && !sslrootcert) return 'no-verify';
    const hasFiles = sslrootcert ?? tls.sslcert ?? tls.sslkey;
    return (ssl === 'false' || ssl === '0') && !hasFiles ? 'disable' : undefined;
  }
  if (tls.uselibpqcompat !== 'true' || sslmode === 'allow') return 'verify-full';
  if (sslmode === 'verify-ca' && !sslrootcert) {
    throw new Error('has sslmode=verify-ca, which needs sslrootcert');
  }
  return sslmode !== 'prefer' && sslrootcert ? 'verify-ca' : 'no-verify';
}

/** Beside Prisma's own parameters, `sslcert` has Prisma's meaning: the CA. */
function authorityParameter(tls: Parameters): 'sslcert' | 'sslrootcert' {
  const isPrismas = (tls.sslaccept ?? tls.sslidentity) && !tls.sslkey && !tls.sslrootcert;
  return isPrismas ? 'sslcert' : 'sslrootcert';
}

function tlsOptions(tls: Parameters, mode: Mode): ConnectionOptions {
  const options: ConnectionOptions = {
    rejectUnauthorized: mode !== 'no-verify',
    ...(mode === 'verify-ca' && { checkServerIdentity: () => undefined }),
    minVersion: tls.ssl_min_protocol_version as SecureVersion | undefined,
    maxVersion: tls.ssl_max_protocol_version as SecureVersion | undefined,
    ca: tls.sslrootcert === 'system' ? undefined : read(tls, authorityParameter(tls)),
    crl: read(tls, 'sslcrl'),
    ...(tls.sslcertmode !== 'disable' && identity(tls)),
  };
  if (options.ca && !/-----BEGIN [A-Z\d ]*CERTIFICATE-----/.test(String(options.ca))) {
    throw new Error(`has an ${authorityParameter(tls)} that holds no certificate in PEM format`);
  }
  try {
    createSecureContext(options);
  } catch (cause) {
    const names = ['sslcert', 'sslkey', 'sslidentity', 'sslpassword', 'sslcrl'];
    const given = names.filter((name) => tls[name]).join(', ');
    throw new Error(`has ${given}, which TLS cannot use: ${messageOf(cause)}`, { cause });
  }
  return options;
}

/** The client's own certificate. */
function identity(tls: Parameters): ConnectionOptions {
  const cert = authorityParameter(tls) === 'sslcert' ? undefined : read(tls, 'sslcert');
  const key = read(tls, 'sslkey') ?? (cert?.includes('PRIVATE KEY') ? cert : undefined);
  if (cert && !key) throw new Error("has sslcert without sslkey. The server's CA is sslrootcert");
  if (key && !cert) throw new Error('has sslkey without sslcert');
  return { cert, key, pfx: read(tls, 'sslidentity'), passphrase: tls.sslpassword };
}

function read(tls: Parameters, name: string): Buffer | undefined {
  const path = tls[name];
  try {
    return path ? readFileSync(path) : undefined;
  } catch (cause) {
    throw new Error(`has an ${name} that cannot be read (${codeOf(cause)})`, { cause });
  }
}
