import type { AuditedModels } from '../audit/triggers.js';
import { quoted } from '../errors.js';
import type { GraphQLService } from '../graphql/options.js';
import type { JobDefinition } from '../jobs/definition.js';
import type { Context } from '../operation/context.js';
import { oidcProblem } from '../operation/oidc.js';
import { ADJUSTABLE } from '../settings/limits.js';
import type { Route } from './route.js';
import type { Work } from './work.js';

export interface Service<C extends Context = Context> extends GraphQLService<C> {
  audit?: AuditedModels;
  jobs?: readonly JobDefinition<C>[];
  routes?: readonly Route<C>[];
  /** `rowhouse <service> <command> --tenant SLUG` */
  commands?: readonly Command<C>[];
  /** The query on which the playground opens. */
  exampleQuery?: string;
  /** For `rowhouse serve --demo`: the tenants to create, what fills each, and a line to print. */
  demo?: { tenants: readonly string[]; fill(context: C): unknown; note?: string } & DemoTour;
}

/** What the playground offers of a demo. None of it is served in production. */
export interface DemoTour {
  /** For a button: a mutation that signs in to a demo tenant, and selects a field `token`. */
  signIn?: { user: string; mutation: string };
  /** Operations that get a tab each, in place of `exampleQuery`. Their names are the titles. */
  examples?: readonly string[];
  /** By a subscription's field: a button that makes it fire, shown while it is listening. */
  triggers?: Readonly<Record<string, { label: string; mutation: string }>>;
}

export interface Command<C extends Context = Context> {
  /** The name and the arguments, such as `import <file>`. */
  usage: string;
  description: string;
  /** Such as `{ flags: '--email <address>', description: '…', required: true }`. */
  options?: readonly { flags: string; description: string; required?: boolean }[];
  /** Runs jobs in this process meanwhile, for a command that waits for one. */
  runsJobs?: boolean;
  /** `text` is printed, or `json` with `--json`. */
  run(call: CommandCall<C>): Promise<{ text: string; json: unknown }>;
}

export interface CommandCall<C> {
  args: readonly string[];
  options: Readonly<Record<string, string | boolean | undefined>>;
  work: Work<C>;
  /** Asks on a terminal without showing the answer, or else reads standard input. */
  readSecret: (prompt: string) => Promise<string>;
  /** Shows a bar on a terminal. */
  progress: (done: number, total: number) => void;
}

/** A service's name is also a command. */
const TAKEN_NAMES =
  /^(admin|audit|generate|help|init|jobs|maintenance|migrate|schema|serve|tenant|usage|worker)$/;
const TAKEN_PATHS = /^\/(admin\/graphql|playground(\/.*)?|healthz|readyz|metrics|)$/;
const NEED_A_DATABASE = [
  'shared',
  'catchableErrors',
  'extendPrisma',
  'omit',
  'loaderFilters',
  'jobs',
  'audit',
  'onTenantCreated',
] as const;

/** Checks a service, and types its hooks by its context. */
export function defineService<C extends Context = Context>(service: Service<C>): Service<C> {
  const { name, path, database, migrations, routes = [] } = service;
  const refuse = (problem: string): Error => new Error(`The service ${quoted(name)} ${problem}.`);
  if (!/^[a-z][a-z\d]{0,31}$/.test(name)) {
    throw refuse('needs a name of up to 32 lower-case letters and digits, a letter first');
  }
  if (TAKEN_NAMES.test(name)) throw refuse('has a name that Rowhouse uses itself');
  for (const own of [path, ...routes.map((route) => route.path)]) {
    if (!own.startsWith('/'))
      throw refuse(`has the path ${quoted(own)}, which must start with "/"`);
    if (TAKEN_PATHS.test(own)) throw refuse(`has the path ${own}, which Rowhouse uses itself`);
  }
  if (!database !== !migrations) throw refuse('needs both `database` and `migrations`, or neither');
  const needy = NEED_A_DATABASE.find((option) => (service[option] ?? false) !== false);
  if (needy && !database) throw refuse(`needs a database for \`${needy}\``);
  const signInProblem = oidcProblem(service);
  if (signInProblem) throw refuse(signInProblem);
  for (const [limit, value] of Object.entries(service.limits ?? {})) {
    if (!ADJUSTABLE.some((known) => known === limit)) {
      throw refuse(`has the limit ${quoted(limit)}, but can set only ${ADJUSTABLE.join(', ')}`);
    }
    if (value === undefined || (Number.isSafeInteger(value) && value > 0)) continue;
    throw refuse(`needs a whole number above 0 for \`limits.${limit}\``);
  }
  if (![undefined, 'error', 'null'].includes(service.authMode)) {
    throw refuse('needs "error" or "null" for `authMode`');
  }
  const jobs = service.jobs?.map((job) => job.name) ?? [];
  if (new Set(jobs).size < jobs.length) throw refuse('has two jobs with one name');
  return service;
}

export function checkServices(services: readonly Service[]): void {
  if (services.length === 0) throw new Error('There is no service to host.');
  for (const key of ['name', 'path'] as const) {
    const values = services.map((service) => defineService(service)[key]);
    const twice = values.find((value, index) => values.indexOf(value) !== index);
    if (twice) throw new Error(`Two services have the ${key} "${twice}".`);
  }
}
