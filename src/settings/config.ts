import { resolve } from 'node:path';
import { domainToASCII } from 'node:url';
import { z } from 'zod';
import { messageOf } from '../errors.js';
import { clientConfig, withTlsVariables } from './database-url.js';
import { readEnvFile } from './env-file.js';

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Config {
  production: boolean;
  /** Undefined for the embedded server. */
  databaseUrl: string | undefined;
  /** The URLs of further servers, by name. */
  servers: ReadonlyMap<string, string>;
  /** For new tenants. */
  placement: 'DATABASE' | 'SCHEMA';
  /** What each new database is a copy of. */
  templateDatabase: string;
  dataDir: string;
  /** The folder of the embedded server's programs. Undefined to have them found. */
  postgresBin: string | undefined;
  host: string;
  port: number;
  secret: string | undefined;
  adminToken: string | undefined;
  maxConnections: number;
  baseDomain: string;
  /** Host names that name no tenant, as they arrive in a Host header. */
  apiHosts: readonly string[];
  /** Undefined allows localhost in development and nothing in production. */
  corsOrigins: readonly string[] | undefined;
  rateLimit: number;
  timeoutMs: number;
  logLevel: string;
}

/** Two for the control database, and two for tenants. */
export const MIN_CONNECTIONS = 4;

const SERVER_PREFIX = 'ROWHOUSE_SERVER_';
const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

function integer(min: number, max: number): z.ZodType<number, string> {
  const error = `must be a whole number from ${min} to ${max}`;
  return z
    .string()
    .refine((text) => /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max, error)
    .transform(Number);
}

const postgresUrl = z
  .string()
  .refine(
    (text) => /^postgres(ql)?:\/\//.test(text) && URL.canParse(text) && !text.includes('#'),
    'must be a URL like postgresql://user:password@host:5432/database, with special characters percent-encoded',
  );

const secret = z.string().min(32, 'must have at least 32 characters');

const origins = z
  .string()
  .transform((text) => text.split(',').map((origin) => origin.trim().replace(/\/$/, '')))
  .transform((list) => list.filter(Boolean).map((origin) => origin.toLowerCase()))
  .refine(
    (list) => list.every((origin) => /^[a-z][a-z\d+.-]*:\/\/[^/\s*]+$/.test(origin)),
    'must be origins like https://app.example.com, separated by commas',
  );

const hostNames = z
  .string()
  .transform((text) => text.split(',').map((host) => host.trim()))
  // `domainToASCII` would cut a name at a slash, and keep the rest.
  .transform((list) =>
    list.filter(Boolean).map((host) => (/[/?#\\]/.test(host) ? '' : domainToASCII(host))),
  )
  .transform((list) => list.map((host) => host.replace(/\.$/, '')))
  .refine(
    (list) => list.every((host) => /^[a-z\d-]+(\.[a-z\d-]+)+$/.test(host)),
    'must be host names like api.example.com, without a scheme or a port, separated by commas',
  );

const settings = z.object({
  DATABASE_URL: postgresUrl.optional(),
  ROWHOUSE_DATABASE_URL: postgresUrl.optional(),
  ROWHOUSE_PLACEMENT: z
    .string()
    .toUpperCase()
    .pipe(z.enum(['DATABASE', 'SCHEMA'], 'must be database or schema'))
    .default('DATABASE'),
  ROWHOUSE_TEMPLATE_DATABASE: z
    .string()
    .refine(
      (name) => Buffer.byteLength(name) <= 63 && !name.includes('://'),
      'must be the name of a database',
    )
    .default('template0'),
  HOST: z
    .string()
    .regex(/^[\w.:%-]+$/, 'must be an address or a host name')
    .default('127.0.0.1'),
  PORT: integer(0, 65_535).default(4000),
  ROWHOUSE_DATA_DIR: z.string().default('.rowhouse'),
  ROWHOUSE_POSTGRES_BIN: z.string().optional(),
  ROWHOUSE_SECRET: secret.optional(),
  ROWHOUSE_ADMIN_TOKEN: secret.regex(/^[!-~]+$/, 'must be ASCII without spaces').optional(),
  ROWHOUSE_MAX_CONNECTIONS: integer(MIN_CONNECTIONS, 10_000).default(40),
  ROWHOUSE_BASE_DOMAIN: z
    .string()
    .toLowerCase()
    .regex(/^[a-z\d-]+(\.[a-z\d-]+)*$/, 'must be a domain like example.com')
    .default('localhost'),
  ROWHOUSE_API_HOSTS: hostNames.default([]),
  ROWHOUSE_CORS_ORIGINS: origins.optional(),
  ROWHOUSE_RATE_LIMIT: integer(0, 1_000_000).default(1000),
  ROWHOUSE_TIMEOUT_MS: integer(1, 3_600_000).default(10_000),
  ROWHOUSE_LOG_LEVEL: z.enum(LOG_LEVELS, `must be one of ${LOG_LEVELS.join(', ')}`).default('info'),
});

/** The process's variables, over those of `.env` in the working folder. */
export function environment(): Environment {
  return { ...readEnvFile('.env'), ...process.env };
}

/** Checks every setting, and reports all mistakes at once without repeating any value. */
export function readConfig(variables: Environment): Config {
  const env: Record<string, string> = {};
  for (const [name, value] of Object.entries(variables)) {
    if (value?.trim()) env[name] = value.trim();
  }
  // Beside a URL of Rowhouse's own, DATABASE_URL is another program's, and may have any form.
  if (env.ROWHOUSE_DATABASE_URL) delete env.DATABASE_URL;
  const urlName = env.ROWHOUSE_DATABASE_URL ? 'ROWHOUSE_DATABASE_URL' : 'DATABASE_URL';
  const production = env.NODE_ENV === 'production';
  const parsed = settings.safeParse(env);
  const mistakes =
    parsed.error?.issues.map(({ path, message }) => `${path.join()} ${message}`) ?? [];

  for (const name of production ? ['ROWHOUSE_SECRET', 'ROWHOUSE_ADMIN_TOKEN'] : []) {
    if (!env[name]) mistakes.push(`${name} is required in production (try: openssl rand -hex 32)`);
  }
  const withTls = (name: string, url: string): string => {
    try {
      const complete = withTlsVariables(url, env);
      clientConfig(complete);
      return complete;
    } catch (error) {
      mistakes.push(`${name} ${messageOf(error)}`);
      return url;
    }
  };
  const given = postgresUrl.safeParse(env[urlName]).data;
  const databaseUrl = given && withTls(urlName, given);
  const servers = new Map<string, string>();
  for (const [name, url] of Object.entries(env)) {
    if (!name.startsWith(SERVER_PREFIX)) continue;
    const server = name.slice(SERVER_PREFIX.length).toLowerCase();
    const mistake =
      server === 'default'
        ? `is not allowed: the server "default" is ${urlName}`
        : postgresUrl.safeParse(url).error?.issues[0]?.message;
    if (mistake) mistakes.push(`${name} ${mistake}`);
    else servers.set(server, withTls(name, url));
  }
  if (!parsed.success || mistakes.length > 0) {
    throw new Error(`Invalid settings:\n${mistakes.map((line) => `  ${line}`).join('\n')}`);
  }

  const { data } = parsed;
  return {
    production,
    databaseUrl,
    servers,
    placement: data.ROWHOUSE_PLACEMENT,
    templateDatabase: data.ROWHOUSE_TEMPLATE_DATABASE,
    dataDir: resolve(data.ROWHOUSE_DATA_DIR),
    postgresBin: data.ROWHOUSE_POSTGRES_BIN,
    host: data.HOST,
    port: data.PORT,
    secret: data.ROWHOUSE_SECRET,
    adminToken: data.ROWHOUSE_ADMIN_TOKEN,
    maxConnections: data.ROWHOUSE_MAX_CONNECTIONS,
    baseDomain: data.ROWHOUSE_BASE_DOMAIN,
    apiHosts: data.ROWHOUSE_API_HOSTS,
    corsOrigins: data.ROWHOUSE_CORS_ORIGINS,
    rateLimit: data.ROWHOUSE_RATE_LIMIT,
    timeoutMs: data.ROWHOUSE_TIMEOUT_MS,
    logLevel: data.ROWHOUSE_LOG_LEVEL,
  };
}
