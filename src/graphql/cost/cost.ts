import { toJson } from '../../json.js';
import { LIMITS } from '../../settings/limits.js';
import { tooComplex, type Branch } from './outline.js';
import type { Variables } from './variables.js';

/** Refuses an operation that could return too much, before it runs. `sent` is before coercion. */
export function checkCost(root: Branch, variables: Variables, sent: Variables): void {
  let objects = 0;
  let fields = 0;
  let characters = 0;

  // A connection's `first` is the length of the lists right below it.
  function add(parent: Branch, copies: number, pageSize: number | undefined): void {
    fields += copies * parent.children.size;
    for (const branch of parent.children.values()) {
      characters += copies * branch.argumentLength;
      for (const name of branch.variables) {
        checkArguments((characters += Math.max(copies, 1) * charactersIn(sent[name])));
      }
      if (branch.children.size === 0) continue;
      const first = firstOf(branch, variables);
      const isList = branch.listSize !== undefined;
      const count = copies * (isList ? (first ?? pageSize ?? branch.listSize ?? 1) : 1);
      objects += count;
      add(branch, count, isList ? undefined : first);
    }
  }
  add(root, 1, undefined);

  if (objects > LIMITS.objects) {
    throw tooComplex(
      `could return ${objects} objects, and the limit is ${LIMITS.objects}. Lower "first"`,
    );
  }
  if (fields > LIMITS.fields) {
    throw tooComplex(`could return ${fields} fields, and the limit is ${LIMITS.fields}`);
  }
  checkArguments(characters);
}

/** Aliases and lists can hand one large argument to thousands of resolvers. */
function checkArguments(characters: number): void {
  if (characters <= LIMITS.argumentCharacters) return;
  throw tooComplex(
    `passes more than ${LIMITS.argumentCharacters / 2 ** 20} MiB of arguments to its fields`,
  );
}

/** A value out of range returns nothing: its field is refused with the better message. */
function firstOf({ first, defaultFirst }: Branch, variables: Variables): number | undefined {
  if (first.length === 0) return undefined;
  const sizes = first.map((given) => {
    const size = Number((typeof given === 'string' ? variables[given] : given) ?? defaultFirst);
    return size >= 0 && size <= LIMITS.first ? size : 0;
  });
  return Math.max(...sizes);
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
