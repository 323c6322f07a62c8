import { SCHEMA_OPTIONS } from '../graphql/options.js';
import { topicWarnings } from '../graphql/schema/type-graphql.js';
import type { Log } from '../log.js';
import type { Service } from './service.js';

type OwnOption = Exclude<keyof Service, (typeof SCHEMA_OPTIONS)[number]>;

/** A record, so that the compiler tells of an option that is missing here. */
const OWN_OPTIONS: Record<OwnOption, true> = {
  audit: true,
  authenticate: true,
  catchableErrors: true,
  commands: true,
  database: true,
  demo: true,
  dependencies: true,
  exampleQuery: true,
  extendContext: true,
  extendPrisma: true,
  formatError: true,
  jobs: true,
  limits: true,
  loaderFilters: true,
  migrations: true,
  name: true,
  oidc: true,
  omit: true,
  onTenantCreated: true,
  path: true,
  plugins: true,
  requiredHeaders: true,
  routes: true,
  shared: true,
  transformSchema: true,
};
const KNOWN = new Set([...SCHEMA_OPTIONS, ...Object.keys(OWN_OPTIONS)]);

/** Options of Apollo Server and of type-graphql, and what takes their place. */
const INSTEAD = new Map([
  ['cache', 'Plugins get a cache for each tenant.'],
  ['context', 'Use `authenticate` and `extendContext`.'],
  ['emitSchemaFile', 'Run: rowhouse schema > schema.graphql'],
  ['introspection', 'Introspection is on unless NODE_ENV is production.'],
  ['pubSub', 'It would cross tenants. Use defineEvent().'],
  ['schema', 'Use `resolvers` and `transformSchema`.'],
  ['typeDefs', 'Use `resolvers` and `transformSchema`.'],
  ['validationRules', "Use `limits`, or a plugin's `didResolveOperation`."],
]);

/** Logs what a service asks for and does not get. A spread lets any option past the compiler. */
export function warnOfUnheeded(service: Service, log: Log): void {
  const unknown = Object.entries(service)
    .filter(([option, value]) => value !== undefined && !KNOWN.has(option))
    .map(([option]) => `The option \`${option}\` has no effect. ${INSTEAD.get(option) ?? ''}`);
  for (const warning of [...unknown, ...topicWarnings(service)]) {
    log.warn({ service: service.name }, warning.trim());
  }
}
