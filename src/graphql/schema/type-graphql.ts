import { createRequire } from 'node:module';
import type { GraphQLSchema } from 'graphql';
import { buildSchemaSync, getMetadataStorage } from 'type-graphql';
import type { AuthChecker, BuildSchemaOptions, PubSub } from 'type-graphql';
import { RowhouseError, codeOf } from '../../errors.js';
import type { Context } from '../../operation/context.js';
import { SCHEMA_OPTIONS, type GraphQLService } from '../options.js';
import { watchArgumentValidators, watchValidator } from './own-validators.js';
import { simplifyPlainFields, sortParametersOnce } from './shortcuts.js';

const NO_TOPICS =
  'Topics would cross tenants. Give @Subscription a `subscribe` with defineEvent().';

/** type-graphql's schema for the service's classes and options. */
export function buildFromClasses(service: GraphQLService): GraphQLSchema {
  const given = SCHEMA_OPTIONS.filter((name) => service[name] !== undefined);
  watchArgumentValidators();
  const schema = buildSchemaSync({
    authChecker: byViewerRoles(service.authMode === 'null'),
    ...withoutClassValidator(service),
    ...(Object.fromEntries(given.map((name) => [name, service[name]])) as BuildSchemaOptions),
    ...(service.validateFn && { validateFn: watchValidator(service.validateFn) }),
    pubSub: NO_PUB_SUB,
  });
  if (!service.globalMiddlewares?.length) simplifyPlainFields(schema);
  sortParametersOnce();
  return schema;
}

/** One for each subscription of the service that would wait for a `pubSub`. */
export function topicWarnings({ resolvers }: GraphQLService): string[] {
  const isOwn = (target: object): boolean =>
    resolvers.some((own) => own === target || Object.prototype.isPrototypeOf.call(target, own));
  return getMetadataStorage()
    .subscriptions.filter(({ target, subscribe }) => !subscribe && isOwn(target))
    .map(({ schemaName }) => `The subscription "${schemaName}" cannot be served. ${NO_TOPICS}`);
}

function byViewerRoles(quietly: boolean): AuthChecker<Context> {
  return ({ context: { viewer } }, roles) => {
    const hasRole = roles.length === 0 || roles.some((role) => viewer?.roles?.includes(role));
    if (viewer && hasRole) return true;
    if (quietly) return false;
    if (!viewer) throw new RowhouseError('UNAUTHENTICATED', 'Sign in to do this.');
    throw new RowhouseError('FORBIDDEN', `This needs the role ${roles.join(' or ')}.`);
  };
}

/** type-graphql imports the package at the first argument that it validates, and fails only then. */
function withoutClassValidator(service: GraphQLService): Pick<BuildSchemaOptions, 'validateFn'> {
  const byArgument = getMetadataStorage().params.some(
    (param) => 'validateSettings' in param && param.validateSettings,
  );
  if (service.validateFn || !(service.validate || byArgument) || hasClassValidator()) return {};
  // An argument's `validate` can have nothing to check: no class has that package's decorators.
  if (!service.validate) return { validateFn: () => undefined };
  throw new Error(
    `The service "${service.name}" has \`validate\`, which needs a package. Run: npm install class-validator`,
  );
}

function hasClassValidator(): boolean {
  try {
    createRequire(createRequire(import.meta.url).resolve('type-graphql')).resolve(
      'class-validator',
    );
    return true;
  } catch (error) {
    if (codeOf(error) === 'MODULE_NOT_FOUND') return false;
    throw error;
  }
}

function refuseTopics(): never {
  throw new RowhouseError('INTERNAL_SERVER_ERROR', NO_TOPICS, { cause: new Error(NO_TOPICS) });
}
const NO_PUB_SUB: PubSub = { publish: refuseTopics, subscribe: refuseTopics };
