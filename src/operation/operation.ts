import type { IncomingHttpHeaders } from 'node:http';
import type { Hook, UnitOfWork } from '../database/unit-of-work.js';
import type { Log } from '../log.js';
import type { WorkClient } from '../prisma/client.js';
import { computeField } from '../prisma/extensions.js';
import type { Tenant, TenantRecord } from '../tenants/tenant.js';
import type { Caller } from './caller.js';
import type { Client, Context, Viewer } from './context.js';
import { Scope, lazyDependencies } from './dependencies.js';
import type { Feature, Report } from './feature.js';
import type { HostedService } from './hosted-service.js';
import { ResponseHeaders } from './response-headers.js';
import type { Tokens } from './tokens.js';

export interface Surroundings {
  log: Log;
  tokens: Tokens;
  features: readonly Feature[];
}

/** One attempt at a request, job step or script: a unit of work and all that belongs to it. */
export class Operation {
  readonly context: Context;
  viewer: Viewer | null = null;
  /** Undefined until something asks for `ctx.response`. */
  responseHeaders: Headers | undefined;
  #client: WorkClient | undefined;
  #scope: Scope | undefined;
  #log: Log | undefined;

  constructor(
    readonly surroundings: Surroundings,
    readonly service: HostedService,
    readonly report: Report,
    readonly work: UnitOfWork,
  ) {
    this.context = new OperationContext(this);
  }

  /** The operation behind a context, for the functions of the public API that take one. */
  static of(context: object): Operation {
    return OperationContext.operationOf(context);
  }

  get tenant(): TenantRecord {
    if (!this.report.tenant) throw new Error('This operation has no tenant.');
    return this.report.tenant;
  }

  get caller(): Caller {
    return this.report.caller;
  }

  get prisma(): object {
    return (this.#client ??= this.service.clientFor(this.work)).client;
  }

  get scope(): Scope {
    return (this.#scope ??= new Scope());
  }

  get log(): Log {
    const { caller, tenant } = this.report;
    this.#log ??= this.surroundings.log.child({
      requestId: caller.requestId,
      tenant: tenant?.slug,
    });
    return this.#log;
  }

  feature<F extends Feature>(kind: abstract new (...args: never[]) => F): F {
    return this.surroundings.features.find((feature) => feature instanceof kind) as F;
  }

  /** Tells the features that the actor is known. */
  begin(): void {
    for (const feature of this.surroundings.features) feature.begin?.(this.context);
  }

  /** Goes on under the name and the request id of an earlier operation, as a job does. */
  resume({ actor, requestId }: { actor: string | null; requestId: string }): Context {
    this.report.actor = actor ?? undefined;
    this.caller.requestId = requestId;
    this.begin();
    return this.context;
  }

  /** Runs what comes after the transaction, if anything does. It cannot change the reply any more. */
  close(committed: boolean): Promise<void> | undefined {
    const hooks = committed ? this.work.afterCommit : [];
    return hooks.length > 0 || this.#scope ? this.#windUp(hooks) : undefined;
  }

  async #windUp(hooks: readonly Hook[]): Promise<void> {
    for (const hook of hooks) {
      try {
        await hook();
      } catch (err) {
        this.log.error({ err }, 'An after-commit hook failed');
      }
    }
    await this.#scope?.dispose((err, dependency) => {
      this.log.error({ err, dependency }, 'Disposing of a dependency failed');
    });
  }
}

/** The operation as a service sees it. Whatever costs something is made when it is first read. */
class OperationContext implements Context {
  readonly client: Client;
  readonly headers: IncomingHttpHeaders;
  readonly loaders: object;
  readonly #operation: Operation;
  #dependencies: object | undefined;

  constructor(operation: Operation) {
    this.#operation = operation;
    ({ client: this.client, headers: this.headers } = operation.caller);
    this.loaders = operation.service.loadersFor(operation.work, (model, field, row) =>
      computeField(operation.prisma, model, field, row),
    );
  }

  static operationOf(context: object): Operation {
    if (#operation in context) return context.#operation;
    throw new TypeError('Expected the context itself, as a resolver gets it, and not a copy.');
  }

  get tenant(): Tenant {
    const { id, slug, name } = this.#operation.tenant;
    return { id, slug, name };
  }

  get viewer(): Viewer | null {
    return this.#operation.viewer;
  }

  get actor(): string | null {
    return this.#operation.report.actor ?? null;
  }

  get requestId(): string {
    return this.#operation.caller.requestId;
  }

  get response(): Context['response'] {
    return { headers: (this.#operation.responseHeaders ??= new ResponseHeaders()) };
  }

  get prisma(): object {
    return this.#operation.prisma;
  }

  get log(): Log {
    return this.#operation.log;
  }

  get signal(): AbortSignal {
    return this.#operation.work.signal;
  }

  get dependencies(): object {
    const { service, scope } = this.#operation;
    const scopes = { operation: scope, process: service.processScope };
    const providers = service.definition.dependencies ?? {};
    return (this.#dependencies ??= lazyDependencies(providers, this, scopes));
  }

  get afterCommit(): Context['afterCommit'] {
    const { work } = this.#operation;
    return (hook) => {
      work.assertOpen();
      // In its turn, or the rollback of a sibling's savepoint would take the hook with it.
      void work.savepoints.inTurn(() => Promise.resolve(work.afterCommit.push(hook)));
    };
  }

  get withoutConnection(): Context['withoutConnection'] {
    return (slow) => this.#operation.work.releaseIfUnwritten().then(slow);
  }

  get signToken(): Context['signToken'] {
    const { surroundings, service, tenant } = this.#operation;
    return (claims, { expiresInSeconds }) =>
      surroundings.tokens.sign({
        tenantId: tenant.id,
        service: service.name,
        claims,
        expiresAt: Date.now() + expiresInSeconds * 1000,
      });
  }
}
