// Loaders send their own SQL, past Prisma's client. This is how the client's options reach them.
import { messageOf } from '../errors.js';
import { Parameters, filterClauses, type Conditions } from './clauses.js';
import type { Model } from './model.js';

/** A field that a result extension adds to rows, or replaces in them. */
export interface ComputedField {
  name: string;
  needs: readonly string[];
}

/** What a client's extensions do to one model. */
export interface Extended {
  /** Whether one of them can change what a read finds. */
  interceptsReads: boolean;
  computed: readonly ComputedField[];
}

/** Models go by their properties on the client, as they do in Prisma's options. */
export interface LoaderOptions {
  /** Prisma's global `omit`. It holds for loaders too. */
  omit?: Readonly<Record<string, Readonly<Record<string, boolean | undefined>> | undefined>>;
  /** What each row that a loader reads must match. `$allModels` stands for the models not named. */
  loaderFilters?: Readonly<Record<string, Conditions>>;
}

/** A model as one service's loaders read it. */
export interface ServedModel extends Model {
  omitted: ReadonlySet<string>;
  computed: readonly ComputedField[];
  /** Undefined if an extension intercepts reads, and the service has not said what loaders do then. */
  filter: Conditions | undefined;
}

export function servedModels(
  models: readonly Model[],
  { omit = {}, loaderFilters = {} }: LoaderOptions,
  extended?: (model: Model) => Extended,
): ServedModel[] {
  const { $allModels: otherwise, ...filters } = loaderFilters;
  const unknown = Object.keys(filters).find((key) => models.every((m) => m.property !== key));
  if (unknown) throw new Error(`loaderFilters names "${unknown}", which the Prisma client lacks.`);
  return models.map((model) => {
    const { interceptsReads = false, computed = [] } = extended?.(model) ?? {};
    const filter = own(filters, model) ?? otherwise ?? (interceptsReads ? undefined : {});
    if (filter) checkFilter(model, filter);
    const omitted = Object.entries(own(omit, model) ?? {}).filter(([, isOmitted]) => isOmitted);
    return { ...model, omitted: new Set(omitted.map(([field]) => field)), computed, filter };
  });
}

/** The conditions on every row of the model that a loader reads. */
export function standingFilter({ name, property, filter }: ServedModel): Conditions {
  if (filter) return filter;
  throw new TypeError(
    `An extension of extendPrisma intercepts reads of ${name}, and loaders would skip it. Give ` +
      `them its conditions, such as loaderFilters: { ${property}: { deletedAt: null } }, or {} ` +
      'if they need none. Or read through ctx.prisma.',
  );
}

function own<T>(byModel: Readonly<Record<string, T>>, { property }: Model): T | undefined {
  return Object.hasOwn(byModel, property) ? byModel[property] : undefined;
}

function checkFilter(model: Model, filter: Conditions): void {
  try {
    const unset = Object.keys(filter).find((field) => filter[field] === undefined);
    if (unset) throw new Error(`"${unset}" is undefined, and would filter nothing.`);
    filterClauses(model, filter, new Parameters());
  } catch (cause) {
    throw new Error(`loaderFilters cannot filter ${model.name}: ${messageOf(cause)}`, { cause });
  }
}
