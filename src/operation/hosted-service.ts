import type { GraphQLSchema } from 'graphql';
import type { UnitOfWork } from '../database/unit-of-work.js';
import { compileLoaders } from '../loaders/loaders.js';
import type { Compute } from '../loaders/row-reader.js';
import { servedModels } from '../loaders/served-model.js';
import { PrismaBinding } from '../prisma/binding.js';
import { WorkClient } from '../prisma/client.js';
import { inspectExtensions, type ExtendPrisma } from '../prisma/extensions.js';
import { limitsWith, type Limits } from '../settings/limits.js';
import type { Blueprint } from '../tenants/fleet.js';
import { Scope } from './dependencies.js';
import type { ServiceCore } from './service-core.js';

interface Hosting {
  development: boolean;
  /** Undefined for a service without a database. */
  blueprint?: Blueprint | undefined;
  /** Called at most once, and not by a command that needs no GraphQL. */
  buildGraphQL: () => GraphQLSchema;
  /** The admin service has no tenant, and answers the operator alone. */
  forOperator?: boolean;
}

/** A service, with all that a process keeps for it. None of it grows with the number of tenants. */
export class HostedService<Definition extends ServiceCore = ServiceCore> {
  readonly name: string;
  readonly blueprint: Blueprint | undefined;
  readonly development: boolean;
  readonly forOperator: boolean;
  readonly limits: Limits;
  /** Whether its migrations may have made a view, or a table of several parts. */
  readonly compoundRelations: boolean;
  readonly processScope = new Scope();
  readonly loadersFor: (work: UnitOfWork, compute: Compute) => object;
  readonly #extendPrisma: ExtendPrisma | undefined;
  #binding: PrismaBinding | undefined;
  #graphql: GraphQLSchema | undefined;

  constructor(
    readonly definition: Definition,
    private readonly hosting: Hosting,
  ) {
    this.blueprint = hosting.blueprint;
    this.development = hosting.development;
    this.forOperator = hosting.forOperator ?? false;
    this.name = definition.name;
    this.limits = limitsWith(definition.limits);
    this.compoundRelations = (this.blueprint?.tracks ?? []).some(({ migrations }) =>
      migrations.some(({ sql }) => /\b(VIEW|PARTITION\s+BY|INHERITS?)\b/i.test(sql)),
    );
    const extendPrisma = (this.#extendPrisma = definition.extendPrisma?.bind(definition));
    // Otherwise the client is made at its first use. These options are checked at the start.
    const binding = (definition.omit ?? extendPrisma) && this.binding;
    const extended = binding && extendPrisma && inspectExtensions(binding, extendPrisma);
    this.loadersFor = compileLoaders(
      servedModels(definition.database?.models ?? [], definition, extended),
    );
  }

  get graphql(): GraphQLSchema {
    return (this.#graphql ??= this.hosting.buildGraphQL());
  }

  get binding(): PrismaBinding {
    const { database, omit } = this.definition;
    if (!database) throw new Error(`The service "${this.name}" has no database.`);
    return (this.#binding ??= new PrismaBinding(database.createClient, omit));
  }

  clientFor(work: UnitOfWork): WorkClient {
    const { database, catchableErrors = false } = this.definition;
    const options = {
      catchableErrors,
      models: database?.models ?? [],
      extendPrisma: this.#extendPrisma,
    };
    return new WorkClient(this.binding, work, options);
  }

  async close(report: (error: unknown, dependency: string) => void): Promise<void> {
    await this.processScope.dispose(report);
    await this.#binding?.close();
  }
}
