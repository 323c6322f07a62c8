import { RowhouseError } from '../errors.js';
import type { Log } from '../log.js';
import type { Directory } from '../tenants/directory.js';
import type { Gate } from '../tenants/gate.js';
import { tenantNotFound, type HostNames, type TenantRecord } from '../tenants/tenant.js';
import { header, identify, requireOperator, type Identity } from './caller.js';
import type { Feature, Report } from './feature.js';
import type { HostedService } from './hosted-service.js';
import { IdentityProvider } from './oidc.js';
import { badToken, type Tokens } from './tokens.js';

export interface AdmissionOptions extends HostNames {
  directory: Directory;
  gate: Gate;
  tokens: Tokens;
  features: readonly Feature[];
  log: Log;
}

/** Decides whose a request is, and whether it may run now. It takes no connection of the tenant's. */
export class Admission {
  readonly #providers = new Map<HostedService, IdentityProvider>();

  constructor(private readonly options: AdmissionOptions) {}

  async identify(service: HostedService, report: Report): Promise<Identity> {
    const { headers } = report.caller;
    const identity = service.forOperator
      ? requireOperator(this.options.tokens, headers)
      : await identify(this.options, service.name, headers, this.#providerOf(service));
    // A token that is not Rowhouse's own can be checked only by the service, and only in a tenant.
    const checkable = identity.tenant && service.definition.authenticate !== undefined;
    if (identity.credentials.token && !checkable) throw badToken();
    report.tenant = identity.tenant;
    return identity;
  }

  async admit(service: HostedService, { tenant, caller }: Report): Promise<void> {
    if (service.forOperator) return;
    if (!tenant) {
      const how = `send the x-tenant header, or use the host <tenant>.${this.options.baseDomain}`;
      throw new RowhouseError('TENANT_REQUIRED', `The request names no tenant: ${how}.`);
    }
    this.options.gate.checkStatus(tenant);
    const missing = service.definition.requiredHeaders?.filter(
      (name) => !header(caller.headers, name.toLowerCase()),
    );
    if (missing?.length) {
      throw new RowhouseError('BAD_REQUEST', `Missing the header ${missing.join(', ')}.`);
    }
    for (const feature of this.options.features) {
      if (feature.admit) await feature.admit(tenant);
    }
  }

  /** The tenant as it is now, for work that outlasts its admission. Throws unless it is served. */
  async current({ tenant }: Pick<Report, 'tenant'>): Promise<TenantRecord> {
    const now = tenant && (await this.options.directory.byId(tenant.id));
    if (!now) throw tenantNotFound(tenant?.slug ?? '');
    this.options.gate.checkStatus(now);
    return now;
  }

  #providerOf(service: HostedService): IdentityProvider | undefined {
    const { oidc } = service.definition;
    if (oidc && !this.#providers.has(service)) {
      this.#providers.set(service, new IdentityProvider(oidc, this.options.log));
    }
    return this.#providers.get(service);
  }
}
