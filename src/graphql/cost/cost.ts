import { toJson } from '../../json.js';
import { LIMITS, type Limits } from '../../settings/limits.js';
import { tooComplex, type Branch } from './outline.js';
import type { Variables } from './variables.js';
import { declaredCost, lengthAskedFor } from './weights.js';

/** Refuses an operation that could return too much, before it runs. `sent` is before coercion. */
export function checkCost(
  root: Branch,
  variables: Variables,
  sent: Variables,
  limits: Limits,
): void {
  let fields = 0;
  let characters = 0;
  let isDeclared = false;

  /** The objects below one of the `copies`. A connection's `first` is the length of its lists. */
  function weigh(parent: Branch, copies: number, pageSize: number | undefined): number {
    let objects = 0;
    fields += copies * parent.children.size;
    for (const branch of parent.children.values()) {
      characters += copies * branch.argumentLength;
      for (const name of branch.variables) {
        checkArguments((characters += Math.max(copies, 1) * charactersIn(sent[name])), limits);
      }
      let each = 0;
      let count = 0;
      if (branch.children.size > 0) {
        const asked = lengthAskedFor(branch, variables, limits);
        const isList = branch.listSize !== undefined;
        count = isList ? (asked ?? pageSize ?? branch.listSize ?? 1) : 1;
        each = 1 + weigh(branch, copies * count, isList ? undefined : asked);
      }
      const cost = declaredCost(branch, variables, count * each, each);
      isDeclared ||= cost > count * each;
      objects += cost;
    }
    return objects;
  }

  const objects = weigh(root, 1, undefined);
  if (objects > limits.objects) {
    throw tooComplex(
      isDeclared
        ? `costs as much as ${objects} objects, and the limit is ${limits.objects}. Ask for less`
        : `could return ${objects} objects, and the limit is ${limits.objects}. Lower "first"`,
    );
  }
  if (fields > limits.fields) {
    throw tooComplex(`could return ${fields} fields, and the limit is ${limits.fields}`);
  }
  checkArguments(characters, limits);
}

/** Aliases and lists can hand one large argument to thousands of resolvers. */
function checkArguments(characters: number, { argumentCharacters: limit }: Limits): void {
  if (characters <= limit) return;
  throw tooComplex(`passes more than ${limit / 2 ** 20} MiB of arguments to its fields`);
}

/**
 * Aliases can repeat a large text without reading it again. A bigint that a scalar let through is
 * replaced on the way: this is the one walk over the whole reply, and it comes before the commit.
 */
export function checkReplySize(data: unknown): void {
  let characters = charactersIn(data);
  if (Number.isNaN(characters)) {
    characters = charactersIn(Object.assign(data as object, JSON.parse(toJson(data))));
  }
  if (characters > LIMITS.replyCharacters) {
    throw tooComplex(`returns more than ${LIMITS.replyCharacters / 2 ** 20} MiB of text`);
  }
}

/** NaN if there is a bigint, which JSON cannot carry. */
function charactersIn(value: unknown): number {
  if (typeof value === 'string') return value.length;
  if (typeof value === 'bigint') return NaN;
  if (typeof value !== 'object' || value === null) return 0;
  let sum = 0;
  if (Array.isArray(value)) for (const item of value) sum += 1 + charactersIn(item);
  else for (const key in value) sum += key.length + charactersIn((value as Variables)[key]);
  return sum;
}
