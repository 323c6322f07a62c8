import { LIMITS } from './limits.js';
import { tooComplex, type Branch } from './outline.js';

type Variables = Readonly<Record<string, unknown>>;

/** Refuses an operation that could return too much, before it runs. */
export function checkCost(root: Branch, variables: Variables): void {
  let objects = 0;
  let fields = 0;

  // A connection's `first` is the length of the lists right below it.
  function add(parent: Branch, copies: number, pageSize: number | undefined): void {
    fields += copies * parent.children.size;
    for (const branch of parent.children.values()) {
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

/** Aliases can repeat a large text without reading it again. */
export function checkReplySize(data: unknown): void {
  if (charactersIn(data) > LIMITS.replyCharacters) {
    throw tooComplex(`returns more than ${LIMITS.replyCharacters / 2 ** 20} MiB of text`);
  }
}

function charactersIn(value: unknown): number {
  if (typeof value === 'string') return value.length;
  if (typeof value !== 'object' || value === null) return 0;
  let sum = 0;
  if (Array.isArray(value)) for (const item of value) sum += charactersIn(item);
  else for (const key in value) sum += key.length + charactersIn((value as Variables)[key]);
  return sum;
}

export function checkVariableDepth(value: unknown, depthLeft: number = LIMITS.variableDepth): void {
  if (typeof value !== 'object' || value === null) return;
  if (depthLeft === 0) throw tooComplex(`has variables more than ${LIMITS.variableDepth} deep`);
  for (const item of Object.values(value)) checkVariableDepth(item, depthLeft - 1);
}
