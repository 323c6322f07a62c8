import type { IncomingHttpHeaders } from 'node:http';
import type { Log } from '../log.js';
import type { Tenant } from '../tenants/tenant.js';

/** Who is signed in. A service adds what it needs. */
export interface Viewer {
  /** For logs and the audit trail. */
  readonly name: string;
  /** What `@Authorized('ROLE')` looks in. */
  readonly roles?: readonly string[];
}

/** The generator writes this for a Prisma schema, as `Database`. */
export interface DatabaseTypes {
  prisma: unknown;
  loaders: unknown;
}

export interface Client {
  /** From `apollographql-client-name`, or what Apollo Client sends in `extensions`. */
  readonly name: string | null;
  readonly userAgent: string | null;
}

/** What resolvers, hooks, jobs and scripts get: one tenant, in one unit of work. */
export interface Context<
  Database extends DatabaseTypes = DatabaseTypes,
  User extends Viewer = Viewer,
  Dependencies extends object = object,
> {
  readonly tenant: Tenant;
  readonly viewer: User | null;
  /** The name in the audit trail: the viewer's, "operator", or that of whoever enqueued the job. */
  readonly actor: string | null;
  readonly requestId: string;
  readonly client: Client;
  readonly headers: IncomingHttpHeaders;
  /** Its headers go with the reply. Those of a mutation go only if it commits. */
  readonly response: { readonly headers: Headers };
  readonly prisma: Database['prisma'];
  readonly loaders: Database['loaders'];
  readonly dependencies: Dependencies;
  readonly log: Log;
  /** Aborts on a timeout, or when the client has gone away. */
  readonly signal: AbortSignal;
  /** Runs once the transaction has committed, and never if it has not. A failure is logged. */
  readonly afterCommit: (hook: () => unknown) => void;
  /** For slow work in a mutation: frees the connection meanwhile, unless `prisma` has been used. */
  readonly withoutConnection: <T>(slow: () => Promise<T>) => Promise<T>;
  /** A token for this tenant and service alone. `authenticate` gets its claims back. */
  readonly signToken: (claims: Claims, options: { expiresInSeconds: number }) => Promise<string>;
}

export type Claims = Readonly<Record<string, unknown>>;

export interface Credentials {
  /** Whether the request carries the operator's token. */
  readonly operator: boolean;
  /** The claims of a valid token from `ctx.signToken`. */
  readonly claims: Claims | undefined;
  /** The claims of a valid token from the service's `oidc` provider, for this tenant. */
  readonly identity?: Claims | undefined;
  /** Any other bearer token, such as an API key. Nothing has checked it. */
  readonly token: string | undefined;
}
