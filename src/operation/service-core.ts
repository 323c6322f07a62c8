import type { Model } from '../loaders/model.js';
import type { LoaderOptions } from '../loaders/served-model.js';
import type { CreateClient } from '../prisma/binding.js';
import type { OwnLimits } from '../settings/limits.js';
import type { Context, Credentials } from './context.js';
import type { DependencyProviders } from './dependencies.js';
import type { OidcOptions } from './oidc.js';

/** The generator writes this for a Prisma schema, as `database`. */
export interface GeneratedDatabase {
  createClient: CreateClient;
  models: readonly Model[];
}

/** The generated type of `ctx.prisma` names the client that it was extended from. */
type Unextended<Prisma> = Prisma extends { $unextended?: infer Client } ? Client : unknown;

/** The part of a service that an operation needs. */
export interface ServiceCore<C extends Context = Context> extends LoaderOptions {
  /** Lower-case letters and digits. It names the service's databases, so it must not change. */
  name: string;
  path: string;
  database?: GeneratedDatabase;
  /** The folder of Prisma migrations. */
  migrations?: string | URL;
  /** One database for all tenants, in place of one for each. */
  shared?: boolean;
  /** Each `ctx.prisma` call stands alone, so that a resolver can catch a failed one and go on. */
  catchableErrors?: boolean;
  /** Returns `client.$extends(…)`. It is called for each operation that uses `ctx.prisma`. */
  extendPrisma?(client: Unextended<C['prisma']>): unknown;
  /** In place of the defaults. */
  limits?: OwnLimits;
  /** The identity provider whose bearer tokens `authenticate` gets as `identity`. */
  oidc?: OidcOptions;
  requiredHeaders?: readonly string[];
  dependencies?: DependencyProviders<C>;
  /** Runs first in each request's unit of work. No viewer for a user's token is a 401. */
  authenticate?(context: C, credentials: Credentials): C['viewer'] | Promise<C['viewer']>;
  /** Runs after `authenticate`, and in jobs and scripts too. Its members join the context. */
  extendContext?(context: C): Omit<C, keyof Context> | Promise<Omit<C, keyof Context>>;
  /** If it fails, the tenant is not created. */
  onTenantCreated?(context: C): unknown;
}
