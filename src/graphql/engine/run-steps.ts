import { GraphQLError, OperationTypeNode, getArgumentValues } from 'graphql';
import { locatedError, responsePathAsArray } from 'graphql';
import type { ExecutionResult, FieldNode, GraphQLResolveInfo } from 'graphql';
import { inspect } from 'graphql/jsutils/inspect.js';
import { isIterableObject } from 'graphql/jsutils/isIterableObject.js';
import { isPromise } from 'graphql/jsutils/isPromise.js';
import type { Shape, Step } from './compile-steps.js';

type Request = Pick<
  GraphQLResolveInfo,
  'schema' | 'fragments' | 'rootValue' | 'operation' | 'variableValues'
> & { contextValue: unknown };

type Holder = Record<string | number, unknown>;

/** The reply's `data`, or a place within it. */
interface Subtree {
  parent: Subtree | undefined;
  /** The promises that it waits for. */
  pending: number;
  /** An error has made it null, so that what is still to come within it is dropped. */
  nulled: boolean;
}

/** Where one value goes: `holder[key]`. It is also the resolver's `info.path`. */
class Place implements Subtree {
  readonly prev: Place | undefined;
  readonly typename: string | undefined;
  pending = 0;
  nulled = false;

  constructor(
    readonly parent: Subtree,
    readonly holder: Holder,
    readonly key: string | number,
    readonly step: Step,
    readonly shape: Shape,
  ) {
    this.prev = parent instanceof Place ? parent : undefined;
    this.typename = typeof key === 'string' ? step.parentType.name : undefined;
  }

  /** A middleware that logs the path must not log the values beside it. */
  toJSON(): GraphQLResolveInfo['path'] {
    return { prev: this.prev, key: this.key, typename: this.typename };
  }
}

/**
 * Runs compiled steps as graphql-js's `execute` would. That one makes several promises for each that
 * a resolver returns. This one writes each value into its place as it comes, and counts those that
 * are still to come. Once an error has made an object null, no later error within it is told.
 */
export class StepRun {
  readonly #root: Subtree = { parent: undefined, pending: 0, nulled: false };
  readonly #errors: GraphQLError[] = [];
  #onIdle: (() => void) | undefined;

  constructor(private readonly request: Request) {}

  async run(steps: readonly Step[]): Promise<ExecutionResult> {
    const { operation, rootValue } = this.request;
    const root = this.#root;
    const inTurn = operation.operation === OperationTypeNode.MUTATION;
    const holder = {};
    for (const group of inTurn ? steps.map((step) => [step]) : [steps]) {
      this.#resolveAll(group, rootValue, holder, root);
      if (!root.nulled && root.pending > 0) await new Promise<void>((go) => (this.#onIdle = go));
      if (root.nulled) break;
    }
    const data = root.nulled ? null : holder;
    return this.#errors.length > 0 ? { errors: this.#errors, data } : { data };
  }

  #resolveAll(steps: readonly Step[], source: unknown, holder: Holder, at: Subtree): void {
    const { schema, fragments, rootValue, operation, variableValues, contextValue } = this.request;
    for (const step of steps) {
      const { field, nodes, parentType } = step;
      const path = new Place(at, holder, step.key, step, step.shape);
      try {
        const args =
          field.args.length > 0
            ? getArgumentValues(field, nodes[0] as FieldNode, variableValues)
            : {};
        const value = step.resolve(source, args, contextValue, {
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
        this.#accept(path, value);
      } catch (error) {
        this.#fail(path, error);
      }
      if (this.#isDropped(at)) return;
    }
  }

  #accept(place: Place, value: unknown): void {
    if (!isPromise(value)) return this.#complete(place, value);
    // Keeps the fields in the order of the query.
    place.holder[place.key] = null;
    addPending(place, 1);
    Promise.resolve(value).then(
      (resolved) => this.#resume(place, resolved),
      (error: unknown) => this.#resume(place, located(error, place)),
    );
  }

  #resume(place: Place, value: unknown): void {
    if (this.#isDropped(place)) return ignore(value);
    addPending(place, -1);
    try {
      this.#complete(place, value);
    } catch (error) {
      this.#fail(place, error);
    }
    if (this.#root.nulled || this.#root.pending === 0) this.#onIdle?.();
  }

  #complete(place: Place, value: unknown): void {
    const { holder, key, step, shape } = place;
    if (value instanceof Error) throw value;
    if (value == null) {
      if (shape.required)
        throw new Error(`Cannot return null for non-nullable field ${nameOf(step)}.`);
      holder[key] = null;
    } else if (shape.leaf) {
      const serialized = (holder[key] = shape.leaf.serialize(value));
      if (serialized != null) return;
      const call = `${shape.leaf.name}.serialize(${inspect(value)})`;
      throw new Error(
        `Expected \`${call}\` to return non-nullable value, returned: ${inspect(serialized)}`,
      );
    } else if (shape.steps) {
      this.#resolveAll(shape.steps, value, (holder[key] = {}), place);
    } else if (isIterableObject(value)) {
      this.#completeItems(place, value, shape.item as Shape);
    } else {
      throw new GraphQLError(
        `Expected Iterable, but did not find one for field "${nameOf(step)}".`,
      );
    }
  }

  #completeItems(list: Place, items: Iterable<unknown>, shape: Shape): void {
    const holder = (list.holder[list.key] = []) as Record<number, unknown>;
    let index = 0;
    for (const item of items) {
      if (this.#isDropped(list)) {
        ignore(item);
        continue;
      }
      const place = new Place(list, holder, index++, list.step, shape);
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
    let nullable: Place | undefined = place;
    while (nullable?.shape.required) nullable = nullable.prev;
    if (nullable) nullable.holder[nullable.key] = null;
    const subtree = nullable ?? this.#root;
    subtree.nulled = true;
    addPending(subtree, -subtree.pending);
  }

  #isDropped(subtree: Subtree): boolean {
    if (this.#errors.length === 0) return false;
    return subtree.nulled || (subtree.parent !== undefined && this.#isDropped(subtree.parent));
  }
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
  return locatedError(error, place.step.nodes, responsePathAsArray(place));
}

function nameOf({ parentType, field }: Step): string {
  return `${parentType.name}.${field.name}`;
}
