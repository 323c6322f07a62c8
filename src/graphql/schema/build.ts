import 'reflect-metadata';
import { isIntrospectionType, isObjectType, lexicographicSortSchema, printSchema } from 'graphql';
import type { GraphQLFieldResolver, GraphQLSchema } from 'graphql';
import { buildSchemaSync } from 'type-graphql';
import type { AuthChecker, PubSub, ResolverData, ValidatorFn } from 'type-graphql';
import { RowhouseError, badInput, type FieldError } from '../../errors.js';
import { isStorable } from '../../loaders/values.js';
import type { Context } from '../../operation/context.js';
import { asField } from '../../operation/field-trace.js';
import type { ServiceCore } from '../../operation/service-core.js';
import { LIMITS } from '../../settings/limits.js';
import { checkGraphQLPackage } from '../engine/check-package.js';
import { acceptWideNumbers } from './wide-numbers.js';

/** Runs after `@Authorized` and before the resolver. It throws to refuse the arguments. */
export type ArgumentCheck = (field: ResolverData) => void | Promise<void>;

type Resolve = GraphQLFieldResolver<unknown, unknown, Record<string, unknown>>;

/** A schema of the service's own resolvers, and of no type that they do not reach. */
export function buildServiceSchema(
  service: ServiceCore,
  checkArguments: ArgumentCheck = () => undefined,
  traceFields = false,
): GraphQLSchema {
  checkGraphQLPackage();
  const { resolvers, container, globalMiddlewares, orphanedTypes, scalarsMap } = service;
  const schema = buildSchemaSync({
    resolvers,
    ...(container && { container }),
    ...(globalMiddlewares && { globalMiddlewares }),
    ...(orphanedTypes && { orphanedTypes }),
    ...(scalarsMap && { scalarsMap }),
    authChecker,
    validateFn: onceForEachField(checkArguments),
    pubSub: NO_PUB_SUB,
  });

  for (const type of Object.values(schema.getTypeMap())) {
    if (!isObjectType(type) || isIntrospectionType(type)) continue;
    for (const field of Object.values(type.getFields())) {
      if (field.resolve && field.args.length > 0) field.resolve = guarded(field.resolve);
      if (field.subscribe) field.subscribe = guarded(field.subscribe);
      if (field.resolve && traceFields)
        field.resolve = traced(`${type.name}.${field.name}`, field.resolve);
      acceptWideNumbers(field, `${type.name}.${field.name}`);
    }
  }
  return schema;
}

/** The service's schema as SDL, sorted, for a snapshot test or a code generator. */
export function printServiceSchema(service: ServiceCore): string {
  return `${printSchema(lexicographicSortSchema(buildServiceSchema(service)))}\n`;
}

const authChecker: AuthChecker<Context> = ({ context: { viewer } }, roles) => {
  if (!viewer) throw new RowhouseError('UNAUTHENTICATED', 'Sign in to do this.');
  if (roles.length === 0 || roles.some((role) => viewer.roles?.includes(role))) return true;
  throw new RowhouseError('FORBIDDEN', `This needs the role ${roles.join(' or ')}.`);
};

function refuseTopics(): never {
  throw new Error(
    'Topics would cross tenants. Give @Subscription a `subscribe` with defineEvent().',
  );
}
const NO_PUB_SUB: PubSub = { publish: refuseTopics, subscribe: refuseTopics };

/** type-graphql asks once for each argument. The check sees a field's arguments together. */
function onceForEachField(check: ArgumentCheck): ValidatorFn {
  const checked = new WeakSet<ResolverData>();
  return (_value, _type, field) => {
    if (checked.has(field)) return undefined;
    checked.add(field);
    return check(field);
  };
}

function guarded(resolve: Resolve): Resolve {
  return (root, args, context, info) => {
    const problems: FieldError[] = [];
    const { first } = args;
    if (typeof first === 'number' && (first < 0 || first > LIMITS.first)) {
      problems.push({ field: 'first', message: `must be from 0 to ${LIMITS.first}` });
    }
    findUnstorable(args, '', problems);
    if (problems.length > 0) throw badInput(...problems);
    return resolve(root, args, context, info);
  };
}

function findUnstorable(value: unknown, field: string, problems: FieldError[]): void {
  if (typeof value === 'string') {
    if (isStorable(value) || problems.length >= LIMITS.errors) return;
    problems.push({ field, message: 'must not contain NUL or half of a surrogate pair' });
  } else if (Array.isArray(value)) {
    for (const item of value) findUnstorable(item, field, problems);
  } else if (typeof value === 'object' && value !== null) {
    for (const [name, item] of Object.entries(value)) findUnstorable(item, name, problems);
  }
}

function traced(name: string, resolve: Resolve): Resolve {
  return (...args) => asField(name, () => resolve(...args));
}
