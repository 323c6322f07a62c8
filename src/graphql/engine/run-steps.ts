import { GraphQLError, OperationTypeNode, locatedError, responsePathAsArray } from 'graphql';
import type { ExecutionResult, GraphQLLeafType, GraphQLObjectType } from 'graphql';
import type { GraphQLResolveInfo } from 'graphql';
import { inspect } from 'graphql/jsutils/inspect.js';
import { isIterableObject } from 'graphql/jsutils/isIterableObject.js';
import { isPromise } from 'graphql/jsutils/isPromise.js';
import type { Program, Read, Selection, Shape, Step } from './compile-steps.js';
import { runtimeType } from './runtime-type.js';

/** Calls a field's resolver in the engine's stead. */
export type Intercept = (resolve: Step['resolve'], ...call: Parameters<Step['resolve']>) => unknown;

export interface Inputs {
  variableValues: GraphQLResolveInfo['variableValues'];
  contextValue: unknown;
  rootValue: unknown;
  intercept: Intercept | undefined;
}

type Holder = Record<string | number, unknown>;
type Path = GraphQLResolveInfo['path'];

/** The reply's `data`, or a place within it. */
interface Subtree {
  parent: Subtree | undefined;
  path: Path | undefined;
  /** The promises that it waits for. */
  pending: number;
  /** An error has made it null, so that what is still to come within it is dropped. */
  nulled: boolean;
}

/** Where one value goes: `holder[path.key]`. */
class Place implements Subtree {
  pending = 0;
  nulled = false;

  constructor(
    readonly parent: Subtree,
    readonly holder: Holder,
    readonly path: Path,
    readonly step: Step,
    readonly shape: Shape,
    readonly info: GraphQLResolveInfo,
  ) {}
}

/**
 * Runs compiled steps as graphql-js's `execute` would. That one makes several promises for each that
 * a resolver returns. This one writes each value into its place as it comes, and counts those that
 * are still to come. Once an error has made an object null, no later error within it is told.
 */
export class StepRun {
  readonly #root: Subtree = { parent: undefined, path: undefined, pending: 0, nulled: false };
  readonly #errors: GraphQLError[] = [];
  #onIdle: (() => void) | undefined;

  constructor(
    private readonly program: Program,
    private readonly inputs: Inputs,
  ) {}

  async run(selection: Selection): Promise<ExecutionResult> {
    const { steps } = selection;
    const root = this.#root;
    const inTurn = this.program.operation.operation === OperationTypeNode.MUTATION;
    const holder = holderFor(selection);
    for (const group of inTurn ? steps.map((step) => [step]) : [steps]) {
      this.#resolveAll(group, this.inputs.rootValue, holder, root);
      if (!root.nulled && root.pending > 0) await new Promise<void>((go) => (this.#onIdle = go));
      if (root.nulled) break;
    }
    const data = root.nulled ? null : holder;
    return this.#errors.length > 0 ? { errors: this.#errors, data } : { data };
  }

  #resolveAll(steps: readonly Step[], source: unknown, holder: Holder, at: Subtree): void {
    for (const step of steps) {
      if (step.read && !this.inputs.intercept) this.#read(step, step.read, source, holder, at);
      else this.#resolve(this.#placeOf(step, holder, at), source);
      if (this.#isDropped(at)) return;
    }
  }

  #resolve(place: Place, source: unknown): void {
    const { variableValues, contextValue, intercept } = this.inputs;
    const { step, info } = place;
    const { resolve } = step;
    try {
      const args = step.argumentsOf(variableValues);
      const value = intercept
        ? intercept(resolve, source, args, contextValue, info)
        : resolve(source, args, contextValue, info);
      this.#accept(place, value);
    } catch (error) {
      this.#fail(place, error);
    }
  }

  /** Most values of a reply are leaves that are there already, and those need no place. */
  #read(step: Step, read: Read, source: unknown, holder: Holder, at: Subtree): void {
    const { leaf } = step.shape;
    let place: Place | undefined;
    try {
      const value = read(source);
      if (leaf && isReady(value)) holder[step.key] = serialized(leaf, value);
      else this.#accept((place = this.#placeOf(step, holder, at)), value);
    } catch (error) {
      this.#fail(place ?? this.#placeOf(step, holder, at), error);
    }
  }

  #placeOf(step: Step, holder: Holder, at: Subtree): Place {
    const { schema, fragments, operation } = this.program;
    const { rootValue, variableValues } = this.inputs;
    const { field, nodes, parentType } = step;
    const path = { prev: at.path, key: step.key, typename: parentType.name };
    return new Place(at, holder, path, step, step.shape, {
      fieldName: field.name,
      fieldNodes: nodes,
      returnType: field.type,
      parentType,
      path,
      schema,
      fragments,
      rootValue,
      operation,
      variableValues,
    });
  }

  #accept(place: Place, value: unknown): void {
    if (!isPromise(value)) return this.#complete(place, value);
    hold(place);
    Promise.resolve(value).then(
      (resolved) => this.#resume(place, resolved),
      (error: unknown) => this.#resume(place, located(error, place)),
    );
  }

  /** Goes on with a value that has come, or with one whose `type` has. */
  #resume(place: Place, value: unknown, type?: GraphQLObjectType): void {
    if (this.#isDropped(place)) return ignore(value);
    addPending(place, -1);
    try {
      if (type) this.#completeObject(place, value, type);
      else this.#complete(place, value);
    } catch (error) {
      this.#fail(place, error);
    }
    if (this.#root.nulled || this.#root.pending === 0) this.#onIdle?.();
  }

  #complete(place: Place, value: unknown): void {
    const { holder, path, step, shape } = place;
    if (value instanceof Error) throw value;
    if (value == null) {
      if (shape.required)
        throw new Error(`Cannot return null for non-nullable field ${nameOf(step)}.`);
      holder[path.key] = null;
    } else if (shape.leaf) {
      holder[path.key] = serialized(shape.leaf, value);
    } else if (shape.object && !shape.object.isTypeOf) {
      this.#completeObject(place, value, shape.object);
    } else if (!shape.item) {
      this.#completeByType(place, value);
    } else if (isIterableObject(value)) {
      this.#completeItems(place, value, shape.item);
    } else {
      throw new GraphQLError(
        `Expected Iterable, but did not find one for field "${nameOf(step)}".`,
      );
    }
  }

  #completeByType(place: Place, value: unknown): void {
    const type = runtimeType(place.shape, value, this.inputs.contextValue, place.info);
    if (!isPromise(type)) return this.#completeObject(place, value, type);
    hold(place);
    type.then(
      (resolved) => this.#resume(place, value, resolved),
      (error: unknown) => this.#resume(place, located(error, place)),
    );
  }

  #completeObject(place: Place, value: unknown, type: GraphQLObjectType): void {
    const selection = this.program.below(place.step, type);
    const holder = (place.holder[place.path.key] = holderFor(selection));
    this.#resolveAll(selection.steps, value, holder, place);
  }

  #completeItems(list: Place, items: Iterable<unknown>, shape: Shape): void {
    const holder = (list.holder[list.path.key] = []) as Record<number, unknown>;
    let index = 0;
    for (const item of items) {
      if (this.#isDropped(list)) {
        ignore(item);
        continue;
      }
      const path = { prev: list.path, key: index++, typename: undefined };
      const place = new Place(list, holder, path, list.step, shape, list.info);
      try {
        this.#accept(place, item);
      } catch (error) {
        this.#fail(place, error);
      }
    }
  }

  /** Puts null in the nearest place that may have it, and stops waiting for what is within that. */
  #fail(place: Place, error: unknown): void {
    this.#errors.push(located(error, place));
    let subtree: Subtree = place;
    while (subtree instanceof Place && subtree.shape.required) subtree = subtree.parent;
    if (subtree instanceof Place) subtree.holder[subtree.path.key] = null;
    subtree.nulled = true;
    addPending(subtree, -subtree.pending);
  }

  #isDropped(subtree: Subtree): boolean {
    if (this.#errors.length === 0) return false;
    return subtree.nulled || (subtree.parent !== undefined && this.#isDropped(subtree.parent));
  }
}

function isReady(value: unknown): boolean {
  if (typeof value === 'string' || typeof value === 'number') return true;
  return value != null && !isPromise(value) && !(value instanceof Error);
}

function serialized(leaf: GraphQLLeafType, value: unknown): unknown {
  const result = leaf.serialize(value);
  if (result != null) return result;
  const call = `${leaf.name}.serialize(${inspect(value)})`;
  throw new Error(
    `Expected \`${call}\` to return non-nullable value, returned: ${inspect(result)}`,
  );
}

function holderFor({ bare }: Selection): Holder {
  return bare ? (Object.create(null) as Holder) : {};
}

/** The null keeps the fields in the order of the query. */
function hold(place: Place): void {
  place.holder[place.path.key] = null;
  addPending(place, 1);
}

function addPending(subtree: Subtree, change: number): void {
  for (let at: Subtree | undefined = subtree; at; at = at.parent) at.pending += change;
}

/** The promises in a list that is no longer wanted may yet reject. */
function ignore(value: unknown): void {
  if (Array.isArray(value)) value.forEach(ignore);
  else if (value instanceof Promise) value.then(ignore, () => undefined);
}

function located(error: unknown, place: Place): GraphQLError {
  return locatedError(error, place.step.nodes, responsePathAsArray(place.path));
}

function nameOf({ parentType, field }: Step): string {
  return `${parentType.name}.${field.name}`;
}
